import { describe, expect, it } from 'vitest';
import { wsFedApplication } from '../support/applications.ts';
import { ALICE, BOB, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { outcomeOf, visit } from '../support/outcomes.ts';
import { lacks } from '../support/tools.ts';
import { oauth2Idp } from '../support/upstreams.ts';

describe.skipIf(lacks('redis-server'))('after a restart on Redis', () => {
  it('sessions live on, but nothing is issued for a disabled user, IdP or application', async () => {
    const [wiki, old, idp] = [
      wsFedApplication(),
      wsFedApplication({ id: 'old' }),
      await oauth2Idp(),
    ];
    const realms = (enabled) => ({
      acme: {
        users: [ALICE, { ...BOB, enabled }],
        applications: [wiki.settings, { ...old.settings, enabled }],
        trustedIdps: [{ ...idp.settings, enabled }],
      },
    });
    const first = await startBroker({ realms: realms(true), store: 'redis' });
    const realm = first.realm('acme');
    const [alice, bob, carol, late] = Array.from({ length: 4 }, () => new Browser());
    const replies = [
      await alice.signIn(await visit(wiki, realm, { whr: 'local' }, alice)),
      await bob.signIn(await visit(wiki, realm, { whr: 'local' }, bob), 'bob'),
      await visit(wiki, realm, { whr: idp.settings.id }, carol),
    ];
    expect(replies.map(outcomeOf)).toEqual(['token', 'token', 'token']);
    const unfinished = await visit(old, realm, { whr: 'local' }, late);

    await first.stop();
    await startBroker({ realms: realms(false), redis: first.redis, port: first.port });

    expect(outcomeOf(await visit(wiki, realm, {}, alice))).toBe('token');
    expect(outcomeOf(await visit(old, realm, {}, alice))).toBe('application_disabled');
    expect(outcomeOf(await late.signIn(unfinished))).toBe('application_disabled');
    expect(outcomeOf(await visit(wiki, realm, {}, carol))).toBe('Sign in');
    expect(outcomeOf(await bob.signIn(await visit(wiki, realm, {}, bob), 'bob'))).toBe(
      'credentials_invalid',
    );
  });
});
