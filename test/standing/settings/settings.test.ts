import 'reflect-metadata';
import { beforeAll, describe, expect, it } from 'vitest';
import { CREDENTIAL_SETTINGS } from '../../../src/credentials/credential-kinds.ts';
import { PROTOCOLS } from '../../../src/protocols/protocols.ts';
import { jsonSchemaOf } from '../../../src/realms/json-schema.ts';
import { realmFileSchema } from '../../../src/realms/schema/realm-file.ts';
import { passTime } from '../../support/clock.ts';
import { appliesTo } from '../../support/sts.ts';
import { lacks } from '../../support/tools.ts';
import { APPLICATION_ROWS } from './application-rows.ts';
import { GRANTING_NOTHING } from './granting-nothing.ts';
import { HARMLESS_ROWS } from './harmless-rows.ts';
import { IDP_ROWS } from './idp-rows.ts';
import { REALM_ROWS } from './realm-rows.ts';
import { ROUTES, STARTS } from './routes.ts';
import { application } from './row.ts';
import { RULE_ROWS } from './rule-rows.ts';
import { holdAll, routesOf, startStages } from './stage.ts';
import { TOOLS, USERS } from './users.ts';

const ROWS = [...APPLICATION_ROWS, ...REALM_ROWS, ...IDP_ROWS, ...RULE_ROWS, ...HARMLESS_ROWS];
const MINUTE = 60_000;

/** The objects that a setting can hold: directly, in a list, in a table or as one of its forms. */
function groupsIn({ properties, items, anyOf, oneOf, additionalProperties }) {
  const inner = [items, anyOf, oneOf, additionalProperties].flat().filter(Boolean);
  return properties ? [properties] : inner.flatMap(groupsIn);
}

function leavesOf(node, path = []) {
  const settings = groupsIn(node).flatMap(Object.entries);
  if (settings.length === 0) return [path.join('.')];
  return settings.flatMap(([name, inner]) => leavesOf(inner, [...path, name]));
}

describe("the realm file's schema", () => {
  const leaves = new Set(leavesOf(jsonSchemaOf(realmFileSchema(PROTOCOLS, CREDENTIAL_SETTINGS))));
  const withRow = new Set(ROWS.flatMap(({ settings }) => settings));
  const exempt = Object.values(GRANTING_NOTHING).flat();

  it('has no setting without a row, or a reason why it grants nothing', () => {
    expect([...leaves].filter((one) => !withRow.has(one) && !exempt.includes(one))).toEqual([]);
  });

  it('has each setting that is named here, and none is named on both sides', () => {
    expect([...withRow, ...exempt].filter((one) => !leaves.has(one))).toEqual([]);
    expect(exempt.filter((one) => withRow.has(one))).toEqual([]);
  });
});

let newStage;
beforeAll(async () => void (newStage = await startStages()));

/** Rows that start with the same user and file need to see only once that a route works there. */
const givenAtStart = {};

const namesWhere = (given, test) => Object.keys(given).filter((name) => test(given[name]));

describe('an admin', () => {
  for (const { name, user: kind, before, change, wait, only, ends, loses, gains, at } of ROWS)
    it.skipIf(lacks(...(TOOLS[kind] ?? [])))(name, async () => {
      const user = await USERS[kind]();
      const settingsIn = (given) => (typeof given === 'function' ? given(user.realm) : given);
      const names = routesOf(user).filter((one) => only?.includes(one) ?? true);
      const stage = await newStage(user, settingsIn(before));
      const start = JSON.stringify([kind, settingsIn(before)]);
      const was = (givenAtStart[start] ??= {});
      const untried = names.filter((one) => !(one in was));
      const attempt = await holdAll(stage, names, untried);

      Object.assign(was, await attempt(untried));
      expect(
        namesWhere(was, (text) => !text),
        'refused before the change',
      ).toEqual([]);
      for (const step of [change].flat()) await stage.change(settingsIn(step));
      if (wait) await passTime(wait);
      const is = await attempt(names);

      const [refused, left] = [true, false].map((isEnded) =>
        names.filter((one) => ends.includes(one) === isEnded),
      );
      expect(
        namesWhere(is, (text) => !text),
        'refused after it',
      ).toEqual(refused);
      expect(stage.crashes()).toEqual([]);
      const mark = loses ?? gains;
      if (!mark) return;
      const telling = left.filter((one) => at?.includes(one) ?? !ROUTES[one].tellsNothing);
      const showing = (given) => telling.filter((one) => given[one].includes(mark));
      expect(telling).not.toEqual([]);
      expect([showing(was), showing(is)]).toEqual(loses ? [telling, []] : [[], telling]);
    });
});

describe('a shorter life for sessions', () => {
  it('ends a line of renewals that much after its first token', async () => {
    const stage = await newStage({}, application('orders', { tokenLifetime: '10m' }));
    let { token } = await stage.sts.issue([appliesTo('orders')]);
    await passTime(8 * MINUTE);
    ({ token } = await stage.sts.renew(token));
    await stage.change({ sessions: { lifetime: '15m' } });
    await passTime(5 * MINUTE);
    ({ token } = await stage.sts.renew(token));
    expect((await stage.sts.validate(token)).outcome).toBe('valid');
    const expiresAt = Date.parse(/NotOnOrAfter="([^"]+)"/.exec(token)[1]);
    expect(expiresAt - Date.now()).toBeLessThan(2 * MINUTE);
  });
});

describe('a further claim for an application with consent', () => {
  it('ends no grant, and reaches none until the user has agreed', async () => {
    const stage = await newStage(
      USERS.password(),
      application('portal', { consent: true, claims: ['email'] }),
    );
    const agree = async () => {
      const page = await stage.browser.open(STARTS.oidc(stage));
      expect((await stage.browser.submit(page, {}, { action: 'consent' })).arrived).toBe(true);
    };
    await stage.user.signIn(stage);
    await agree();
    const held = await ROUTES.refresh.hold(stage);
    await stage.change(application('portal', { claims: ['email', 'role'] }));

    const unasked = await ROUTES.refresh.use(stage, held);
    expect(unasked).toContain('alice@acme.example');
    expect(unasked).not.toContain('Admin');
    await agree();
    expect(await ROUTES.refresh.use(stage, held)).toContain('Admin');
  });
});
