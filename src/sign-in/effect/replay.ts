import { Refusal } from '../../base/errors/refusal.js';
import type { DirectoryQuery } from '../../claims/adfs/directory-query.js';
import { MFA, PASSWORD } from '../../claims/methods.js';
import { type LocalProof, localProof, mayBeginWith } from '../../credentials/local-proof.js';
import type { Account } from '../../directory/account.js';
import { Accounts, FileAccounts } from '../../directory/accounts.js';
import { FileCatalog } from '../../peers/file-catalog.js';
import { Peers } from '../../peers/peers.js';
import type { Realm } from '../../realms/realm.js';
import type { Application } from '../../realms/schema/application.js';
import type { Attempt, Said } from '../../trace/recent/recent-sign-in.js';
import { dryRun, type DryRun, type Lookups } from '../dry-run.js';
import { Unjudgeable } from './effect.js';
import { checkKnownEnough, checkNeedsNoRequest } from './known-enough.js';

/** It may throw `Unjudgeable`. */
export type FindUser = (name: string) => Promise<Account | undefined>;

export type AskStore = (
  store: string,
  query: DirectoryQuery,
  params: readonly string[],
) => Promise<string[][]>;

export type Replayed = DryRun & Partial<LocalProof>;

/** Peers come from the files alone, so no address in them is ever asked for metadata. */
const peers = new Peers([new FileCatalog()]);

const inFiles = new FileAccounts();

/** Judges sign-ins by one version of a realm, through the real federation and outgoing gate. */
export class Replay {
  readonly lookups: Lookups;

  constructor(
    readonly realm: Realm,
    findUser: FindUser,
    askStore: AskStore = (store) => inFiles.query(realm, store),
  ) {
    this.lookups = { accounts: new AskedOnce(findUser, askStore), peers };
  }

  async of(attempt: Attempt): Promise<Replayed> {
    const { application: id, source, said } = attempt;
    const application = await peers.applications.withId(this.realm, id);
    if (application?.enabled) checkNeedsNoRequest(this.realm, application, attempt);
    const run = await (said ? this.federated(id, source, said) : this.local(attempt, application));
    if (run.outcome === 'refused' && run.code === 'credentials_unchecked')
      throw new Unjudgeable(run.detail);
    return run;
  }

  account(name: string): Promise<Account | undefined> {
    return this.lookups.accounts.find(this.realm, name);
  }

  private async local(attempt: Attempt, application?: Application): Promise<Replayed> {
    const { application: id, user, factors: [first = PASSWORD, second] = [], isDirect } = attempt;
    const { realm, lookups } = this;
    const account = application?.enabled ? await this.account(user) : undefined;
    if (account?.enabled && !mayBeginWith(realm, lookups.accounts, account, first))
      throw new Unjudgeable(`the user signed in by ${first}, and would need another way`);
    const proof =
      application &&
      account?.enabled &&
      (!isDirect || second) &&
      localProof(realm, application, account, [first, second]);
    const { method = first, mustSetUp } = proof || {};
    const run = await dryRun(lookups, realm, id, { user, method });
    const isDemanded = run.outcome === 'refused' && run.reason === 'mfa_rule';
    if (isDemanded && application && application.minimumMethod !== MFA)
      return this.local(attempt, { ...application, minimumMethod: MFA });
    return { ...run, method, mustSetUp };
  }

  private async federated(id: string, source: string, said: Said): Promise<Replayed> {
    const { realm, lookups } = this;
    const application = await peers.applications.withId(realm, id);
    const idp = await peers.trustedIdps.withId(realm, source);
    if (application?.enabled && idp?.enabled) checkKnownEnough(realm, said, idp, application);
    const statement = { ...said, issuedAt: Date.now() };
    return dryRun(lookups, realm, id, async () => ({ idp: source, statement }));
  }
}

/** Asks for each name once. A directory that is down says nothing of a user, not even no. */
class AskedOnce extends Accounts {
  private readonly found = new Map<string, Promise<Account | undefined>>();

  constructor(
    private readonly findUser: FindUser,
    private readonly askStore: AskStore,
  ) {
    super();
  }

  override query(_realm: Realm, ...question: Parameters<AskStore>): Promise<string[][]> {
    return this.askStore(...question);
  }

  override find(_realm: Realm, name: string): Promise<Account | undefined> {
    const found = this.found.get(name) ?? this.findUser(name).catch(asUnjudgeable);
    this.found.set(name, found);
    return found;
  }
}

function asUnjudgeable(error: unknown): never {
  if (error instanceof Refusal) throw new Unjudgeable("the user's directory did not answer");
  throw error;
}
