import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { blocksIn } from '../flows/manual/pages.ts';
import { ALICE, PASSWORD, startBroker } from '../support/broker.ts';
import { heading, launchChromium, newPage, press, typePassword } from '../support/chromium.ts';
import { scratchFolder, writeFiles } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';

const [entry, withMsal, withOpenidClient] = blocksIn('docs/command-line.md').map(
  ({ text }) => text,
);
let broker, chromium;

const atBroker = (program) => program.replaceAll('https://sso.acme.example', broker.url);

function python(program) {
  const folder = scratchFolder();
  writeFiles(folder, { 'program.py': atBroker(program) });
  const script = join(import.meta.dirname, 'peers/python-program');
  return spawn(script, ['msal', broker.caFile, join(folder, 'program.py')]);
}

const node = (program) =>
  spawn(process.execPath, ['--input-type=module', '--eval', atBroker(program)], {
    env: { ...process.env, NODE_EXTRA_CA_CERTS: broker.caFile },
  });

/** Does what the program asks, presses that button, and returns the program's next line. */
async function answer(program, button) {
  onTestFinished(() => void program.kill());
  program.stderr.pipe(process.stderr);
  const lines = createInterface(program.stdout)[Symbol.asyncIterator]();
  const [, url, code] = /^Open (\S+) and enter (\S+)$/.exec((await lines.next()).value);
  const page = await newPage(chromium, { ignoreHTTPSErrors: true });
  await page.goto(url);
  await page.getByLabel('Code').fill(code);
  await press(page, 'Continue');
  await typePassword(page, 'alice', PASSWORD);
  await heading(page, 'Allow this device?');
  await press(page, button);
  return (await lines.next()).value;
}

describe.skipIf(lacks('python3') || lacks('chromium'))("the manual's command-line tool", () => {
  const FOR_ORDERS = { sub: 'alice', aud: 'https://orders.acme.example/', scope: 'orders.read' };

  beforeAll(async () => {
    broker = await startBroker({
      realms: { acme: { users: [ALICE], ...parse(entry) } },
      tls: true,
    });
    chromium = await launchChromium();
  });

  it('gets a token with MSAL', async () => {
    expect(decodeJwt(await answer(python(withMsal), 'Allow'))).toMatchObject(FOR_ORDERS);
  });

  it('refreshes with MSAL', async () => {
    const refreshing = withMsal.replace(
      /^print\(tokens.*/m,
      'print(app.acquire_token_silent(["orders.read"], app.get_accounts()[0], force_refresh=True)["access_token"])',
    );
    expect(decodeJwt(await answer(python(refreshing), 'Allow'))).toMatchObject(FOR_ORDERS);
  });

  it('hears a no with MSAL', async () => {
    expect(await answer(python(withMsal), 'Deny')).toBe('access_denied');
  });

  it('gets a token with openid-client', async () => {
    expect(decodeJwt(await answer(node(withOpenidClient), 'Allow'))).toMatchObject(FOR_ORDERS);
  });
});
