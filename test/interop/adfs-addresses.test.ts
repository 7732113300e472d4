import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE, PASSWORD, startBroker } from '../support/broker.ts';
import { freePort } from '../support/ports.ts';
import { lacks } from '../support/tools.ts';
import { fedizAtAdfs, shibbolethAtAdfs, signInAt } from './adfs-applications.ts';

const USER = { username: 'alice', password: PASSWORD };

const realmFor = (shibboleth, fediz) => ({
  users: [ALICE],
  applications: [
    shibboleth.settings,
    {
      id: 'hello',
      protocol: 'wsfed',
      entityId: fediz.entityId,
      replyUrls: [fediz.replyUrl],
      tokenType: 'saml1.1',
      claims: ['email', 'role'],
    },
  ],
});

describe.skipIf(lacks('shibd', 'mvn', 'java'))("from AD FS's metadata address alone", () => {
  let shibboleth, fediz, broker;

  beforeAll(async () => {
    [shibboleth, fediz] = [await shibbolethAtAdfs(), await fedizAtAdfs()];
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const acme = { url, addresses: 'adfs', ...realmFor(shibboleth, fediz) };
    broker = await startBroker({ ownProcess: true, port, realms: { acme } });
    await Promise.all([shibboleth.start(url), fediz.start(url)]);
  }, 120_000);

  const tellWhy = ({ onTestFailed }, peer) =>
    onTestFailed(() => console.error(peer.logs(), broker.output.slice(-5)));

  it('Shibboleth SP signs a user in and out', async (test) => {
    tellWhy(test, shibboleth);
    const { browser, paths, lines } = await signInAt(shibboleth, USER);
    expect(paths).toContain('/adfs/ls/');
    expect(lines).toEqual(expect.arrayContaining(['user: alice', 'email: alice@acme.example']));

    await browser.open(`${shibboleth.url}/Shibboleth.sso/Logout`);
    expect((await browser.open(shibboleth.page)).$('input[type=password]')).toHaveLength(1);
  });

  it("Fediz's relying party signs a user in", async (test) => {
    tellWhy(test, fediz);
    const { paths, lines } = await signInAt(fediz, USER);
    expect(paths).toContain('/adfs/ls/');
    expect(lines).toEqual(expect.arrayContaining(['user: alice', 'roles: [User, Admin]']));
  });
});
