import { isDeepStrictEqual as isSame } from 'node:util';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Step } from '../../../base/log/steps.js';
import { invalid } from '../../../realms/editing/invalid-edit.js';
import { type Group, mapValues, type Written } from '../../../realms/editing/written.js';
import type { Realm } from '../../../realms/realm.js';
import type { RealmTest } from '../../../realms/schema/tests.js';
import { asTest } from '../../../sign-in/effect/as-test.js';
import { Unjudgeable } from '../../../sign-in/effect/effect.js';
import { termsOf } from '../../../sign-in/effect/realm-tests.js';
import { Replay, type Replayed } from '../../../sign-in/effect/replay.js';
import { isFitToShow } from '../../../trace/recent/kept-statement.js';
import { RecentSignIns } from '../../../trace/recent/recent-sign-ins.js';
import type { Trace } from '../../../trace/trace.js';
import { Traces } from '../../../trace/traces.js';
import type { Admin } from '../../access/admin.js';
import { Configuration } from '../configuration.js';
import { ServedRealms } from '../served-realms.js';
import { DraftUsers } from './draft-users.js';
import { checkTestsHold, Previews } from './previews.js';

const ATTEMPTS = 3;

export interface AddedTest {
  /** As it is written. */
  readonly test: Group;
  /** Otherwise the realm had it already. */
  readonly isNew: boolean;
}

/** Makes a real sign-in one of its realm's tests. */
@Injectable()
export class TraceTests {
  constructor(
    private readonly served: ServedRealms,
    private readonly traces: Traces,
    private readonly recent: RecentSignIns,
    private readonly users: DraftUsers,
    private readonly configuration: Configuration,
    private readonly previews: Previews,
  ) {}

  async add(admin: Admin, realmId: string, reference: string): Promise<AddedTest> {
    const realm = await this.served.toEdit(admin, realmId);
    const trace = await this.traces.find(realm, reference);
    if (!trace) throw new Refusal('not_found', 'no trace has this reference');
    const test = await this.testOf(realm, trace).catch((error: unknown) => {
      if (!(error instanceof Unjudgeable)) throw error;
      throw invalid([], `This sign-in cannot be a test: ${realm.redact(error.message)}`);
    });
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.append(admin, realmId, test);
      } catch (error) {
        const isStale = error instanceof Refusal && error.code === 'edit_stale';
        if (!isStale || attempt === ATTEMPTS) throw error;
      }
    }
  }

  private async testOf(realm: Realm, trace: Trace): Promise<RealmTest> {
    const all = await this.recent.list(realm);
    const own = all.find(({ reference }) => reference === trace.reference);
    const signIn =
      own ?? all.find((one) => one.user === trace.subject && one.application === trace.application);
    if (!signIn || (!own && trace.code && trace.code !== signIn.code))
      throw new Unjudgeable(
        "it ended before the realm's rules judged a user, or a later one has taken its place",
      );
    const replay = new Replay(realm, this.users.finder(realm, { realm }));
    const verdict = await replay.of(signIn);
    if (!endsAlike(trace, verdict))
      throw new Unjudgeable('it would end otherwise today, so sign in again and take that trace');
    const test = await asTest(replay, signIn, verdict);
    const { name = '', subject = '', claims = {}, account, expect } = test;
    const named = { names: [name, subject, expect.subject ?? ''] };
    const parts = [named, claims, account?.claims ?? {}, expect.claims ?? {}];
    if (parts.every((part) => isFitToShow(part, realm.redact))) return test;
    throw new Unjudgeable("it would hold a variable's value, a secret or a very long value");
  }

  private async append(admin: Admin, realmId: string, made: RealmTest): Promise<AddedTest> {
    const test = asWritten(made) as Group;
    const { value, etag } = await this.configuration.settings(admin, realmId);
    const earlier = Array.isArray(value.tests) ? value.tests : [];
    // The file may be ahead of what this node serves.
    const isThere =
      earlier.some((one) => isSame(one, test)) ||
      this.served.toView(admin, realmId).tests.some((one) => termsOf(one) === termsOf(made));
    if (isThere) return { test, isNew: false };
    const settings = { ...value, tests: [...earlier, test] };
    const edit = (): Promise<unknown> =>
      this.configuration.replaceSettings(admin, realmId, settings, etag);
    await this.previews.tested(admin, realmId, edit, checkTestsHold);
    return { test, isNew: true };
  }
}

function endsAlike(trace: Trace, verdict: Replayed): boolean {
  if (verdict.outcome === 'refused') return [trace.code, trace.reason].includes(verdict.code);
  const [then, now] = [trace, verdict].map(({ steps }) =>
    steps.findLast(({ kind }) => kind === 'released'),
  );
  const isCut = (facts: Step['facts'] = {}): boolean => Object.values(facts).flat().includes('…');
  const haveSameClaims = isSame(then?.facts, now?.facts) || isCut(then?.facts) || isCut(now?.facts);
  return !trace.code && then?.says === now?.says && haveSameClaims;
}

/** A trusted IdP wrote some of it, so no `${` in it may become a variable. */
function asWritten(value: unknown): Written {
  if (typeof value === 'string') return value.replaceAll('${', () => '$${');
  if (Array.isArray(value)) return value.length === 1 ? asWritten(value[0]) : value.map(asWritten);
  const present = Object.entries(value as object).filter(([, member]) => member !== undefined);
  return mapValues(Object.fromEntries(present), asWritten);
}
