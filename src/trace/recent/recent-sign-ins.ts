import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import type { Code } from '../../base/errors/codes.js';
import { explain, Refusal } from '../../base/errors/refusal.js';
import { Audit, type LogFacts } from '../../base/log/audit.js';
import { currentRequest, currentTrail } from '../../base/log/request-context.js';
import { Store } from '../../base/store/store.js';
import { digest } from '../../base/text/secrets.js';
import { SECOND } from '../../base/text/time.js';
import { factorsOf, LOCAL, sinceOf } from '../../claims/identity.js';
import { withShortNames } from '../../claims/names.js';
import { Peers } from '../../peers/peers.js';
import type { Realm } from '../../realms/realm.js';
import { Realms } from '../../realms/realms.js';
import { providerOf } from '../../realms/schema/trusted-idp.js';
import { currentGrounds, type Grounds } from '../../standing/grounds.js';
import { subjectOf } from '../../trusted-idps/subjects.js';
import { keptStatement, MAX_SUBJECT, statementBehind } from './kept-statement.js';
import type { RecentSignIn, Said } from './recent-sign-in.js';
import { Shelves } from './shelves.js';

/** The refusals of a known user that other settings could undo. */
const BY_SETTINGS: ReadonlySet<unknown> = new Set<Code>([
  'access_denied',
  'claim_missing',
  'claim_rule_failed',
  // A disabled user is told no more than that. A wrong password leaves no grounds.
  'credentials_invalid',
  'groups_overage',
  'idp_disabled',
  'idp_not_allowed',
  'method_unmet',
  'name_format_unsupported',
  'rule_too_costly',
  'subject_missing',
  'user_disabled',
  'user_unknown',
]);

const PAUSE_PER_WRITE = 10;
const LONGEST_PAUSE = 2 * SECOND;

/** `who` names the user at her source. */
interface Stored extends RecentSignIn {
  readonly who: string;
  /** When the realm took the statement that the user's session rests on. */
  readonly since?: number;
}

interface StoredStatement extends Pick<Stored, 'at' | 'who'> {
  readonly said: Said;
}

/** With no application, it is the start of a session. */
interface Ending extends Pick<Stored, 'at' | 'reference' | 'code' | 'who' | 'isDirect'> {
  readonly application?: string;
  readonly grounds: Grounds;
}

/**
 * What recent sign-ins were judged on, so that other settings can be tried on them. A request only
 * leaves a note here. The rest is done in batches, which no answer waits for.
 */
@Injectable()
export class RecentSignIns {
  private readonly signIns: Shelves<Stored, 'succeeded' | 'refused'>;
  /** A session has less of a statement than its first sign-in had, so the later ones borrow this. */
  private readonly statements: Shelves<StoredStatement, 'all'>;
  private waiting = new Map<Realm, Map<string, Ending>>();
  private writing = Promise.resolve();
  private isBusy = false;

  constructor(
    store: Store,
    private readonly realms: Realms,
    private readonly peers: Peers,
    private readonly audit: Audit,
  ) {
    this.signIns = new Shelves(store, 'recent-sign-in', ['succeeded', 'refused']);
    this.statements = new Shelves(store, 'recent-statement', ['all']);
    audit.observe((event, facts) => this.onEvent(event, facts));
  }

  /** Newest first, and one for each user and application. */
  async list(realm: Realm): Promise<RecentSignIn[]> {
    await this.flush();
    const statements = new Map((await this.statements.all(realm)).map((one) => [one.who, one]));
    return (await this.signIns.all(realm)).map(({ who, since = Infinity, ...signIn }) => {
      const whole = statements.get(who);
      return whole && whole.at >= since ? { ...signIn, said: whole.said } : signIn;
    });
  }

  private onEvent(event: string, { application, code, protocol }: LogFacts): void {
    const grounds = currentGrounds();
    if (!grounds) return;
    if (event === 'sign_in' && grounds.vouched) return this.note({ grounds });
    if (typeof application !== 'string') return;
    if (event === 'token' || event === 'code')
      this.note({ grounds, application, isDirect: protocol === 'sts' });
    else if (event === 'refusal' && BY_SETTINGS.has(code))
      this.note({ grounds, application, code: String(code), isDirect: !isInBrowser() });
  }

  private note(facts: Omit<Ending, 'at' | 'who'>): void {
    const { realm: id = '', reference } = currentRequest();
    const realm = this.realms.get(id);
    if (!realm) return;
    const endings = this.waiting.get(realm) ?? new Map<string, Ending>();
    const ending = { ...facts, at: Date.now(), reference, who: whoIn(facts.grounds) };
    const key = keyOf(ending);
    endings.delete(key);
    this.waiting.set(realm, endings.set(key, ending));
    // When the store is slow, records are given up before memory is.
    if (endings.size > 2 * realm.traces.count) endings.delete(endings.keys().next().value!);
    if (!this.isBusy) void this.writeInBatches();
  }

  private async writeInBatches(): Promise<void> {
    this.isBusy = true;
    while (this.waiting.size > 0) {
      const count = Math.max(...[...this.waiting.values()].map(({ size }) => size));
      await this.flush();
      await sleep(Math.min(count * PAUSE_PER_WRITE, LONGEST_PAUSE), undefined, { ref: false });
    }
    this.isBusy = false;
  }

  private flush(): Promise<void> {
    return (this.writing = this.writing.then(async () => {
      const batches = [...this.waiting];
      this.waiting = new Map();
      await Promise.all(batches.map(([realm, endings]) => this.writeAll(realm, endings.values())));
    }));
  }

  private async writeAll(realm: Realm, endings: Iterable<Ending>): Promise<void> {
    try {
      for (const ending of endings) await this.write(realm, ending);
    } catch (error) {
      // The store reports its own outages.
      if (!(error instanceof Refusal)) this.audit.warn('trace_lost', { detail: explain(error) });
    }
  }

  private async write(realm: Realm, ending: Ending): Promise<void> {
    const { grounds: noted, application, ...facts } = ending;
    const grounds = ofOneUser(noted);
    const { identity, vouched } = grounds;
    const { at, who, code } = facts;
    const said = await this.saidIn(realm, grounds);
    if (application === undefined)
      return said && this.statements.put(realm, 'all', who, { at, who, said });
    await this.signIns.put(realm, code ? 'refused' : 'succeeded', keyOf(ending), {
      ...facts,
      application,
      user: (identity?.subject ?? who).slice(0, MAX_SUBJECT),
      source: identity?.source ?? vouched?.idp.id ?? LOCAL,
      factors: identity && !said ? factorsOf(identity.authentication) : undefined,
      said,
      since: identity && !vouched ? Math.floor(sinceOf(identity)) : undefined,
    });
  }

  private async saidIn(realm: Realm, { identity, vouched }: Grounds): Promise<Said | undefined> {
    if (vouched) {
      const provider = digest(providerOf(vouched.idp));
      return keptStatement({ ...vouched.statement, ...identity?.vouching?.act, provider });
    }
    if (!identity || identity.source === LOCAL) return undefined;
    return statementBehind(identity, await this.peers.trustedIdps.withId(realm, identity.source));
  }
}

const keyOf = ({ application = '', who }: Ending): string => `${application} ${who}`;

function isInBrowser(): boolean {
  const trail = currentTrail();
  return Boolean(trail?.earlier ?? trail?.notes.some(({ kind }) => kind === 'request'));
}

/** A program can bring tokens about two users, of whom only one is judged. */
function ofOneUser(grounds: Grounds): Grounds {
  const { identity, vouched } = grounds;
  return identity && vouched && whoIn({ vouched }) !== whoIn(grounds) ? { identity } : grounds;
}

function whoIn(grounds: Grounds): string {
  const { identity, vouched } = grounds;
  const name = identity?.vouching
    ? `${identity.source}:${identity.vouching.subject}`
    : (identity?.subject ?? `${vouched?.idp.id}:${vouched && nameAtIdp(vouched)}`);
  return name.slice(0, MAX_SUBJECT);
}

function nameAtIdp({ idp, statement }: NonNullable<Grounds['vouched']>): string {
  try {
    return subjectOf(idp, statement, withShortNames(statement.claims)).subject;
  } catch {
    return statement.subject ?? '';
  }
}
