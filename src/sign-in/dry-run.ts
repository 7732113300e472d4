import type { Code } from '../base/errors/codes.js';
import { Refusal } from '../base/errors/refusal.js';
import { withTrail } from '../base/log/request-context.js';
import { type InWords, inWords, type Step } from '../base/log/steps.js';
import { noteRefusal, stepsSoFar } from '../base/log/trail.js';
import type { Claims } from '../claims/claims.js';
import type { Identity } from '../claims/identity.js';
import { PASSWORD } from '../claims/methods.js';
import { localIdentity } from '../directory/account.js';
import type { Accounts } from '../directory/accounts.js';
import type { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import { Standings } from '../standing/standings.js';
import { OutgoingGate } from '../sts/outgoing-gate.js';
import type { Statement } from '../sts/statement.js';
import { federate } from '../trusted-idps/federation.js';
import { noteSignedIn } from './trace-steps.js';

/** A local user, or else what a trusted IdP would say of someone. */
export interface Supposed {
  readonly user?: string;
  readonly idp?: string;
  readonly subject?: string;
  /** Under their names on the wire. */
  readonly claims?: Claims;
  readonly method?: string;
}

/** Checks a token, and says who vouches for what. */
export type TokenCheck = () => Promise<{ idp: string; statement: Statement }>;

export type Verdict =
  | { readonly outcome: 'succeeded'; readonly subject: string; readonly claims: Claims }
  | { readonly outcome: 'refused'; readonly code: Code; readonly detail: string };

export type DryRun = Verdict & { readonly steps: readonly InWords<Step>[] };

/** Where a dry run looks for users and peers. */
export interface Lookups {
  readonly accounts: Accounts;
  readonly peers: Peers;
}

/** A sign-in through the real federation and outgoing gate. Nothing is stored or issued. */
export function dryRun(
  lookups: Lookups,
  realm: Realm,
  applicationId: string,
  who: Supposed | TokenCheck,
): Promise<DryRun> {
  const { accounts, peers } = lookups;
  const judge = async (): Promise<Verdict> => {
    const application = await peers.applications.withId(realm, applicationId);
    if (!application)
      throw new Refusal('application_unknown', `no application has the id ${applicationId}`);
    const identity = await identify(lookups, realm, who);
    noteSignedIn(identity);
    // The sign-in is supposed to be new, so nothing can have ended it.
    const standings = new Standings(accounts, peers, { firstEnded: async () => undefined });
    const release = await new OutgoingGate(standings).release(realm, application, identity);
    return { outcome: 'succeeded', subject: release.subject, claims: release.claims('short') };
  };
  return withTrail(
    async () => ({
      ...(await judge().catch((error: unknown) => refused(realm, error))),
      steps: stepsSoFar()?.map(inWords) ?? [],
    }),
    realm.redact,
  );
}

async function identify(
  { accounts, peers }: Lookups,
  realm: Realm,
  who: Supposed | TokenCheck,
): Promise<Identity> {
  if (typeof who === 'function') {
    const { idp, statement } = await who();
    return federate(accounts, realm, await peers.enabledIdp(realm, idp), statement);
  }
  const { user = '', idp, subject, claims = {}, method } = who;
  if (idp !== undefined) {
    const statement = { subject, claims, method, wireMethod: method, issuedAt: Date.now() };
    return federate(accounts, realm, await peers.enabledIdp(realm, idp), statement);
  }
  const account = await accounts.find(realm, user);
  if (!account) throw new Refusal('user_unknown', `there is no user ${user}`);
  return localIdentity(account, realm.methods.named(method ?? PASSWORD));
}

function refused({ redact }: Realm, error: unknown): Verdict {
  if (!(error instanceof Refusal)) throw error;
  noteRefusal(error);
  return { outcome: 'refused', code: error.code, detail: redact(error.detail) };
}
