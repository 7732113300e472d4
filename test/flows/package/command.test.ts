import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { Browser } from '../../support/browser.ts';
import { freePort } from '../../support/ports.ts';
import { startProcess } from '../../support/processes.ts';
import { lacks } from '../../support/tools.ts';
import { environmentOf, files, newProject, nodes } from './installed.ts';

const applications = {
  wsfed: wsFedApplication({ id: 'wsfed-app' }),
  saml: samlApplication({ id: 'saml-app' }),
  oidc: oidcApplication({ id: 'oidc-app', clientSecret: undefined }),
};

/** As the starter realm asks, changes its applications' names and addresses to ours. */
function adopt(file) {
  const { wsfed, saml, oidc } = applications;
  const adopted = readFileSync(file, 'utf8')
    .replaceAll('urn:example:', 'urn:test:')
    .replace('http://localhost:3000/signin-wsfed', wsfed.replyUrl)
    .replace('http://localhost:3000/saml/acs', saml.replyUrl)
    .replace('http://localhost:3000/callback', oidc.replyUrl);
  writeFileSync(file, adopted);
}

it('packs only code, public declarations, messages, views and the documents at the top', () => {
  expect(
    files.filter((path) => !/^(dist\/.+\.js|views\/.+\.(eta|css|js))$/.test(path)).toSorted(),
  ).toEqual([
    'LICENSE',
    'README.md',
    ...['ar', 'de', 'en', 'es', 'fr', 'ja', 'pt'].map((tag) => `dist/base/languages/${tag}.json`),
    'dist/index.d.ts',
    'dist/server/embedding/crossrealm.module.d.ts',
    'dist/server/embedding/options.d.ts',
    'package.json',
    'realm.schema.json',
  ]);
});

describe.skipIf(lacks('xmlsec1')).each(Object.keys(nodes))('the command on Node %s', (version) => {
  let url, realm, password, options;

  beforeAll(async () => {
    options = { cwd: newProject(), env: environmentOf(version), encoding: 'utf8' };
    [, password] = /password: (\S+)/.exec(execFileSync('crossrealm', ['init'], options));
    adopt(join(options.cwd, 'realms/main/realm.yaml'));
    const port = await freePort();
    await startProcess('crossrealm', ['serve', '--port', String(port)], {
      ...options,
      ready: /"event":"listening"/,
    });
    url = `http://localhost:${port}`;
    realm = `${url}/realms/main`;
  });

  it('runs on that version', () => {
    expect(execFileSync('node', ['--version'], options).trim()).toBe(`v${version}`);
  });

  it.each(Object.keys(applications))(
    "signs the starter realm's user in by %s",
    async (protocol) => {
      const [application, browser] = [applications[protocol], new Browser()];
      const page = await browser.open(await application.start(realm));
      const reply = await browser.signIn(page, 'alice', password);
      expect(await application.accept(realm, reply)).toMatchObject({
        subject: 'alice',
        email: 'alice@example.com',
      });
    },
  );

  it.each(['/realms/main/', '/admin'])('finds the view and the styles of %s', async (path) => {
    const { $, title } = await new Browser().open(url + path);
    expect(title).not.toBe('');
    const sheets = $('link[rel=stylesheet]').toArray();
    expect(sheets).not.toEqual([]);
    for (const { attribs } of sheets) {
      const response = await fetch(attribs.href);
      expect([response.status, response.headers.get('content-type')]).toEqual([
        200,
        'text/css; charset=utf-8',
      ]);
    }
  });
});
