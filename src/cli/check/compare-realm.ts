import { LOCAL } from '../../claims/identity.js';
import type { Realm } from '../../realms/realm.js';
import type { Application } from '../../realms/schema/application.js';
import type { RealmTest } from '../../realms/schema/tests.js';
import { usernameKey } from '../../realms/schema/users.js';
import { compareSignIns, type Comparison, sumOf } from '../../sign-in/effect/compare.js';
import type { Effect } from '../../sign-in/effect/effect.js';
import type { ExportedSignIns } from '../../admin/services/effect/exported-sign-ins.js';
import { runTests, usersOfTest } from '../../sign-in/effect/realm-tests.js';
import { Replay } from '../../sign-in/effect/replay.js';
import type { Attempt } from '../../trace/recent/recent-sign-in.js';
import { offlineUsers } from './offline-users.js';

/** Tries real sign-ins, those of both versions' tests, and each user of the files at each application. */
export async function compareRealm(
  was: Realm,
  is: Realm,
  recent?: ExportedSignIns,
): Promise<Effect> {
  const { signIns = [], accounts = [] } = recent ?? {};
  const replayOf = (realm: Realm): Replay =>
    new Replay(realm, offlineUsers(realm, [was, is], accounts));
  const [before, after] = [replayOf(was), replayOf(is)];
  const tried = new Set(signIns.map(keyOf));
  const parts: Comparison[] = [await compareSignIns(before, after, signIns)];
  for (const test of [...was.tests, ...is.tests]) {
    const attempt = attemptOf(test);
    if (tried.has(keyOf(attempt)) || isOfFiles(test, was, is)) continue;
    tried.add(keyOf(attempt));
    const supposing = (realm: Realm): Replay => new Replay(realm, usersOfTest(realm, test));
    parts.push(await compareSignIns(supposing(was), supposing(is), [attempt]));
  }
  parts.push(await compareSignIns(before, after, everyPair(was, is, tried)));
  return { tests: await runTests(is, was), ...sumOf(parts) };
}

function attemptOf({
  application,
  user,
  idp = LOCAL,
  subject,
  claims = {},
  method,
}: RealmTest): Attempt {
  if (user)
    return {
      application,
      user,
      source: LOCAL,
      factors: method ? [method] : [],
      isDirect: Boolean(method),
    };
  const said = { subject, claims, method, wireMethod: method, unknown: [] };
  return { application, user: `${idp}:${subject ?? ''}`, source: idp, said };
}

/** `everyPair` has such a test's sign-in, unless its method is one that only the test can name. */
function isOfFiles({ user = '', method = 'password' }: RealmTest, ...realms: Realm[]): boolean {
  return method === 'password' && realms.some(({ users }) => users.has(usernameKey(user)));
}

function keyOf({ application, user, said }: Attempt): string {
  return JSON.stringify([application, said ? [user, said] : usernameKey(user)]);
}

function* everyPair(was: Realm, is: Realm, tried: ReadonlySet<string>): Generator<Attempt> {
  const applications = [...was.applications, ...is.applications].filter(hasUsers);
  const ids = new Set(applications.map(({ id }) => id));
  for (const { username: user } of new Map([...was.users, ...is.users]).values())
    for (const application of ids) {
      const attempt = { application, user, source: LOCAL };
      if (!tried.has(keyOf(attempt))) yield attempt;
    }
}

/** A program that only gets tokens about itself has none. */
function hasUsers({ grants }: Application & { readonly grants?: readonly string[] }): boolean {
  return grants?.some((grant) => grant !== 'client_credentials') ?? true;
}
