import type { Code } from '../base/errors/codes.js';
import { Refusal } from '../base/errors/refusal.js';
import {
  currentProgress,
  currentRequest,
  noteForLog,
  noteProgress,
  withTrail,
} from '../base/log/request-context.js';
import { type InWords, inWords, type Step } from '../base/log/steps.js';
import { note, noteRefusal, stepsSoFar } from '../base/log/trail.js';
import type { Claims } from '../claims/claims.js';
import { type Identity, LOCAL } from '../claims/identity.js';
import { MFA } from '../claims/methods.js';
import { triedAccount } from '../credentials/tried-account.js';
import type { Accounts } from '../directory/accounts.js';
import type { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { Standings } from '../standing/standings.js';
import { type AsSent, foresee, type PseudonymSources } from '../sts/as-sent.js';
import { checkAccepts, checkEnabled, OutgoingGate, type Release } from '../sts/outgoing-gate.js';
import { AttributeStores } from '../sts/rules/attribute-stores.js';
import { isDemandOfRule } from '../sts/rules/rule-pipeline.js';
import type { Statement } from '../sts/statement.js';
import type { Failure } from '../trace/explanation.js';
import { federate } from '../trusted-idps/federation.js';
import { type Supposed, supposedIdentity, supposedStatement } from './supposed.js';
import { noteSignedIn } from './trace-steps.js';

export type { Supposed };

/** Checks a token, and says who vouches for what. */
export type TokenCheck = () => Promise<{ idp: string; statement: Statement }>;

export type Verdict =
  | {
      readonly outcome: 'succeeded';
      /** As the realm's rules give them: the claims by their short names, or by their `as`. */
      readonly subject: string;
      readonly claims: Claims;
      /** As the application's protocol then writes them. */
      readonly sent: AsSent;
    }
  | (Pick<Failure, 'reason' | 'application' | 'subject' | 'source' | 'stage' | 'setting'> & {
      readonly outcome: 'refused';
      readonly code: Code;
      readonly detail: string;
    });

export type DryRun = Verdict & { readonly steps: readonly InWords<Step>[] };

/** Where a dry run looks for users and peers. */
export interface Lookups {
  readonly accounts: Accounts;
  readonly peers: Peers;
  /** Without these, words stand in for a pseudonym. */
  readonly pseudonyms?: PseudonymSources;
}

/** A sign-in through the real federation and outgoing gate. Nothing is stored or issued. */
export function dryRun(
  lookups: Lookups,
  realm: Realm,
  applicationId: string,
  who: Supposed | TokenCheck,
  address = typeof who === 'function' ? undefined : who.address,
): Promise<DryRun> {
  const { accounts, peers, pseudonyms } = lookups;
  const judge = async (): Promise<Verdict> => {
    const application = await peers.applications.withId(realm, applicationId);
    if (!application)
      throw new Refusal('application_unknown', `no application has the id ${applicationId}`);
    noteForLog({ application: application.id });
    checkEnabled(application);
    // The sign-in is supposed to be new, so nothing can have ended it.
    const standings = new Standings(accounts, peers, { firstEnded: async () => undefined });
    const gate = new OutgoingGate(standings, new AttributeStores(accounts, pseudonyms?.keyring));
    const whereabouts = { address, isBrowser: true };
    const signIn = async (demanding: Application): Promise<Release> => {
      const identity = await identify(lookups, realm, demanding, who);
      noteSignedIn(identity);
      return gate.release(realm, application, { ...identity, whereabouts });
    };
    const release = await signIn(application).catch((error: unknown) => {
      if (!isDemandOfRule(error) || typeof who === 'function' || who.method) throw error;
      return signIn({ ...application, minimumMethod: MFA });
    });
    const sent = await foresee(release, pseudonyms);
    note(
      'issued',
      'step.wouldSend',
      { application: application.id, subject: sent.subject },
      sent.claims,
    );
    return {
      outcome: 'succeeded',
      subject: release.subject,
      claims: release.claims('short'),
      sent,
    };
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
  application: Application,
  who: Supposed | TokenCheck,
): Promise<Identity> {
  if (typeof who === 'function') {
    const { idp, statement } = await who();
    return federate(accounts, realm, await peers.enabledIdp(realm, idp), statement);
  }
  if (who.idp !== undefined) {
    const idp = await peers.enabledIdp(realm, who.idp);
    // A real sign-in would not even leave for it.
    checkAccepts(application, idp.id);
    return federate(accounts, realm, idp, supposedStatement(application, idp, who));
  }
  const { user = '', method } = who;
  noteProgress({ stage: 'credentials', source: LOCAL });
  const account = await (who.withCredential
    ? triedAccount(accounts, realm, user, method && realm.methods.named(method))
    : accounts.find(realm, user));
  if (!account) throw new Refusal('user_unknown', `there is no user ${user}`);
  return supposedIdentity(realm, application, account, method);
}

function refused({ redact }: Realm, error: unknown): Verdict {
  if (!(error instanceof Refusal)) throw error;
  noteRefusal(error);
  const { application, subject } = currentRequest();
  const { source, stage = 'request', setting } = currentProgress() ?? {};
  const detail = redact(error.detail);
  return {
    outcome: 'refused',
    code: error.code,
    reason: error.reason,
    detail,
    application,
    subject,
    source,
    stage,
    setting,
  };
}
