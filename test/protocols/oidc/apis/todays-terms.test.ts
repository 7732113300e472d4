import { beforeAll, describe, expect, it } from 'vitest';
import { startStages } from '../../../standing/settings/stage.ts';
import { passTime } from '../../../support/clock.ts';
import { clientWith, INACTIVE, ORDERS, partiesAt, party } from './parties.ts';

const FORMATS = ['jwt', 'opaque'];
let newStage;
beforeAll(async () => void (newStage = await startStages()));

const clients = (settings) => ({ applications: { jwt: settings, opaque: settings } });

/** A user's and a client's token in each format, and what the API is told of them. */
async function holding() {
  const plain = party('plain', { introspects: [ORDERS] });
  const applications = { jwt: clientWith('jwt'), opaque: clientWith('opaque'), plain };
  const stage = await newStage({}, { applications });
  const parties = partiesAt(stage.url);
  const ofUsers = [];
  for (const id of FORMATS)
    ofUsers.push((await parties.signIn(id, { browser: stage.browser })).access_token);
  const tokens = [...ofUsers, ...(await Promise.all(FORMATS.map(parties.ownToken)))];
  const answers = () => Promise.all(tokens.map((token) => parties.ask('plain', token)));
  expect((await answers()).map(({ active }) => active)).toEqual([true, true, true, true]);
  return { ...parties, stage, ofUsers, answers };
}

describe("an API's introspection", () => {
  it.each([
    ['the client loses the API', [clients({ apis: [] })]],
    ['the client loses the scope', [clients({ apis: [{ audience: ORDERS, scopes: ['write'] }] })]],
    ['the client is disabled', [clients({ enabled: false })]],
    ['the client was disabled for a time', [false, true].map((enabled) => clients({ enabled }))],
    ['the client is removed', [clients(null)]],
    ['the client loses the grant', [clients({ grants: ['jwt_bearer'], responseTypes: null })]],
    ['the API loses the audience', [{ applications: { plain: { introspects: ['urn:other'] } } }]],
  ])('finds every token inactive once %s', async (_what, changes) => {
    const { stage, answers } = await holding();
    for (const change of changes) await stage.change(change);
    expect(await answers()).toEqual([INACTIVE, INACTIVE, INACTIVE, INACTIVE]);
    expect(stage.crashes()).toEqual([]);
  });

  it("finds a disabled user's tokens inactive", async () => {
    const { stage, answers } = await holding();
    await stage.change({ users: { alice: { enabled: false } } });
    expect((await answers()).map(({ active }) => active)).toEqual([false, false, true, true]);
  });

  it('counts a shorter tokenLifetime from the issue', async () => {
    const { stage, answers } = await holding();
    await stage.change(clients({ tokenLifetime: '20s' }));
    await passTime(20_000);
    expect(await answers()).toEqual([INACTIVE, INACTIVE, INACTIVE, INACTIVE]);
  });

  it("gives the claims that today's settings release for the token's scopes", async () => {
    const { stage, answers } = await holding();
    await stage.change(clients({ claimsByScope: true, scopeClaims: { read: ['email'] } }));
    for (const { email, roles } of (await answers()).slice(0, 2))
      expect([email, roles]).toEqual(['alice@acme.example', undefined]);
  });
});

describe('a claim that is released after a JWT was issued', () => {
  it('is in nothing that the JWT buys', async () => {
    const { stage, ofUsers, exchange, ask } = await holding();
    const claims = ['email', 'givenName'];
    const plain = { claims, sts: true, delegates: [{ application: 'jwt' }] };
    await stage.change({ applications: { jwt: { claims }, plain } });
    const answer = await ask('plain', (await exchange('jwt', ofUsers[0], 'plain')).access_token);
    expect([answer.email, answer.given_name]).toEqual(['alice@acme.example', undefined]);
  });
});

describe('the realm file', () => {
  it.each([
    ['an API that cannot prove who it is', { clientSecret: null }, /introspects.*clientSecret/],
    [
      'grants that need a reply URL',
      { grants: ['authorization_code', 'refresh_token'] },
      /replyUrls/,
    ],
  ])('is refused with %s', async (_what, more, fault) => {
    const plain = party('plain', { introspects: [ORDERS], ...more });
    await expect(newStage({}, { applications: { plain } })).rejects.toThrow(fault);
  });
});
