import { giveWay } from '../../base/time/slices.js';
import type { Claims } from '../../claims/claims.js';
import { PASSWORD, UNSPECIFIED } from '../../claims/methods.js';
import { type Account, passwordStampOf } from '../../directory/account.js';
import { FileAccounts } from '../../directory/accounts.js';
import type { Realm } from '../../realms/realm.js';
import type { RealmTest } from '../../realms/schema/tests.js';
import { usernameKey } from '../../realms/schema/users.js';
import { dryRun, type Verdict } from '../dry-run.js';
import type { FailingTest, TestResults } from './effect.js';
import { type FindUser, Replay } from './replay.js';

const inFiles = new FileAccounts();

/** A test knows the users in the files and its own `account`, so it gives the same anywhere. */
export function usersOfTest(realm: Realm, { account }: RealmTest): FindUser {
  return async (name) => {
    const isHers = account && usernameKey(account.username) === usernameKey(name);
    return (await inFiles.find(realm, name)) ?? (isHers ? supposedAccount(account) : undefined);
  };
}

export function runTest(realm: Realm, test: RealmTest): Promise<Verdict> {
  const { lookups } = new Replay(realm, usersOfTest(realm, test));
  return dryRun(lookups, realm, test.application, test);
}

/** Runs a realm's tests until `endsAt` by `performance`. `before` tells which failures are new. */
export async function runTests(
  realm: Realm,
  before?: Realm,
  endsAt = Infinity,
): Promise<TestResults> {
  const { length: count } = realm.tests;
  const earlier = new Set(before?.tests.map(termsOf));
  const failing: FailingTest[] = [];
  for (const [index, test] of realm.tests.entries()) {
    await giveWay();
    if (performance.now() > endsAt) return { count, notRun: count - index, failing };
    const [expected, verdict] = [wanted(test), await runTest(realm, asMeant(test))];
    if (meets(verdict, test)) continue;
    const failedBefore =
      before && earlier.has(termsOf(test)) && !meets(await runTest(before, asMeant(test)), test);
    const reason = verdict.outcome === 'refused' ? ` (${verdict.detail})` : '';
    failing.push({
      index,
      name: realm.redact(test.name ?? `tests[${index}]`),
      expected: realm.redact(expected),
      actual: realm.redact(told(verdict)) + reason,
      isNew: !failedBefore,
    });
  }
  return { count, notRun: 0, failing };
}

/** Two tests with the same terms try the same and expect the same. */
export function termsOf(test: RealmTest): string {
  const { application, user, idp, subject, claims, method, account, address } = test;
  return JSON.stringify([
    application,
    user,
    idp,
    subject,
    claims,
    method,
    account,
    address,
    wanted(test),
  ]);
}

export function supposedAccount({ username, claims }: NonNullable<RealmTest['account']>): Account {
  return {
    id: `supposed:${username}`,
    username,
    enabled: true,
    passwordStamp: passwordStampOf(),
    needsSecondFactor: false,
    ownsPassword: false,
    claims: { username: [username], ...claims },
    enrolments: [],
  };
}

/** A test that expects too weak a method, and names none, means the plainest. */
function asMeant(test: RealmTest): RealmTest {
  if (test.method || test.expect.refusal !== 'method_unmet') return test;
  return { ...test, method: test.user ? PASSWORD : UNSPECIFIED };
}

/** A test may give the subject, and the claims, as the rules name them or as the token does. */
function meets(verdict: Verdict, test: RealmTest): boolean {
  if (verdict.outcome === 'refused') return told(verdict) === wanted(test);
  const forms = [verdict, verdict.sent];
  return forms.some(({ subject }) =>
    forms.some(({ claims }) => released(subject, claims) === wanted(test)),
  );
}

function wanted({ expect: { refusal, subject = '', claims = {} } }: RealmTest): string {
  return refusal ? `refusal ${refusal}` : released(subject, claims);
}

export function told(verdict: Verdict): string {
  return verdict.outcome === 'refused'
    ? `refusal ${verdict.code}`
    : released(verdict.subject, verdict.claims);
}

/** The same text whatever the order of claims and values. An empty claim is an absent one. */
function released(subject: string, claims: Claims): string {
  const sorted = Object.entries(claims)
    .filter(([, values]) => values.length > 0)
    .toSorted(([one], [other]) => (one < other ? -1 : 1))
    .map(([name, values]) => [name, values.toSorted()]);
  return `subject ${JSON.stringify(subject)}, claims ${JSON.stringify(Object.fromEntries(sorted))}`;
}
