import type { Claims } from '../../claims/claims.js';
import { methodNamed, UNSPECIFIED } from '../../claims/methods.js';
import { shortName } from '../../claims/names.js';
import { FILE_ACCOUNT } from '../../directory/file.js';
import type { Application } from '../../realms/schema/application.js';
import type { RealmTest } from '../../realms/schema/tests.js';
import type { TrustedIdp } from '../../realms/schema/trusted-idp.js';
import type { Attempt, Said } from '../../trace/recent/recent-sign-in.js';
import { Unjudgeable } from './effect.js';
import { namesOrAdmits, reads } from './known-enough.js';
import { runTest, told } from './realm-tests.js';
import type { Replay, Replayed } from './replay.js';

type Input = Pick<RealmTest, 'user' | 'idp' | 'subject' | 'claims' | 'method'>;

/** The smallest test that comes to this verdict. Realm files are widely read, so it holds few claims. */
export async function asTest(
  replay: Replay,
  attempt: Attempt,
  verdict: Replayed,
): Promise<RealmTest> {
  const { realm, lookups } = replay;
  const { application: id, user, source, said } = attempt;
  const application = await lookups.peers.applications.withId(realm, id);
  const idp = await lookups.peers.trustedIdps.withId(realm, source);
  const isLocal = !said || idp?.federation === 'identity';
  const account = application && isLocal ? await accountFor(replay, application, user) : undefined;
  const isAdmitted = verdict.outcome === 'succeeded';
  const name = `${user} ${isAdmitted ? 'reaches' : 'is refused at'} ${id}`;
  const expect = isAdmitted
    ? { subject: verdict.subject, claims: verdict.claims }
    : { refusal: verdict.code };
  const inputs = said ? (idp ? statementsLike(said, idp) : []) : [{ user, method: verdict.method }];
  for (const input of inputs) {
    const test = { name, application: id, ...input, account, expect };
    if (told(await runTest(realm, test)) === told(verdict)) return test;
  }
  throw new Unjudgeable('its outcome rests on something that a test cannot say');
}

async function accountFor(
  replay: Replay,
  application: Application,
  name: string,
): Promise<RealmTest['account']> {
  const account = await replay.account(name);
  if (!account || account.id.startsWith(FILE_ACCOUNT)) return undefined;
  const isRead = (claim: string): boolean =>
    claim !== 'username' && reads(replay.realm, application, claim);
  return { username: account.username, claims: only(account.claims, isRead) };
}

/** A test has one name for a method, and cannot call a subject transient. */
function statementsLike(said: Said, idp: TrustedIdp): Input[] {
  const isRead = (claim: string): boolean => idp.claims.reads(claim) || namesOrAdmits(idp, claim);
  const methods = [said.wireMethod, said.method, UNSPECIFIED].flatMap((one) => one ?? []);
  return [only(said.claims, isRead), said.claims].flatMap((claims) =>
    [said.subject, undefined].flatMap((subject) =>
      methods.map((method) => ({ idp: idp.id, subject, claims, method: methodNamed(method) })),
    ),
  );
}

function only(claims: Claims, isWanted: (claim: string) => boolean): Claims {
  return Object.fromEntries(Object.entries(claims).filter(([name]) => isWanted(shortName(name))));
}
