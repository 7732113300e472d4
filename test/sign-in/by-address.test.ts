import { beforeAll, describe, expect, it } from 'vitest';
import { wsFedApplication } from '../support/applications.ts';
import { ALICE, PASSWORD, PASSWORD_HASH, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { json, startMockServer } from '../support/mock-server.ts';
import { visit } from '../support/outcomes.ts';

const wiki = wsFedApplication();
const user = (username, email) => ({ username, password: PASSWORD_HASH, claims: { email } });
const acme = {
  applications: [wiki.settings],
  limits: { failuresPerUserAndAddress: 2 },
  users: [
    ALICE,
    user('one', 'desk@acme.example'),
    user('two', 'Desk@acme.example'),
    user('named@acme.example', 'other@acme.example'),
    user('claimant', ['named@acme.example', 'remote@acme.example']),
    user('guessed', 'guessed@acme.example'),
  ],
};
let broker;

beforeAll(async () => {
  const remote = () => json({ username: 'remote@acme.example' });
  const manager = await startMockServer({
    '/users/remote%40acme.example': remote,
    '/users/self': remote,
  });
  const directory = {
    type: 'http',
    urls: [`${manager.url}/users`],
    lookupUsername: 'reader',
    lookupPassword: 'secret',
  };
  broker = await startBroker({ realms: { acme, mixed: { ...acme, directories: [directory] } } });
});

/** Who was signed in, or why nobody was. */
async function signIn(name, typed, password = PASSWORD) {
  const [browser, realm] = [new Browser(), broker.realm(name)];
  const page = await browser.signIn(await visit(wiki, realm, {}, browser), typed, password);
  return page.code ?? (await wiki.accept(realm, page)).subject;
}

describe.each(['acme', 'mixed'])('an e-mail address as the username, in the realm %s', (name) => {
  it('signs in the one user who has it', async () => {
    expect(await signIn(name, 'Alice@Acme.example')).toBe('alice');
  });

  it('gets the same answer if it is shared, unknown, or has the wrong password', async () => {
    expect(await signIn(name, 'desk@acme.example')).toBe('credentials_invalid');
    expect(await signIn(name, 'nobody@acme.example')).toBe('credentials_invalid');
    expect(await signIn(name, 'alice@acme.example', 'wrong')).toBe('credentials_invalid');
  });

  it("never comes before another user's name", async () => {
    expect(await signIn(name, 'named@acme.example')).toBe('named@acme.example');
    expect(await signIn(name, 'remote@acme.example')).toBe(
      name === 'mixed' ? 'remote@acme.example' : 'claimant',
    );
  });

  it("shares the limit on guesses with its user's name", async () => {
    await signIn(name, 'guessed', 'wrong');
    await signIn(name, 'guessed@acme.example', 'wrong');
    expect(await signIn(name, 'guessed')).toBe('credentials_throttled');
    expect(await signIn(name, 'guessed@acme.example')).toBe('credentials_throttled');
  });
});
