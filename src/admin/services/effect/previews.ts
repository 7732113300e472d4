import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { SECOND } from '../../../base/text/time.js';
import { Turns } from '../../../base/time/turns.js';
import { faultAt, InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { proposalOf, underReview } from '../../../realms/editing/review.js';
import type { Realm } from '../../../realms/realm.js';
import { compareSignIns } from '../../../sign-in/effect/compare.js';
import { type Effect, newlyFailing, type TestResults } from '../../../sign-in/effect/effect.js';
import { runTests } from '../../../sign-in/effect/realm-tests.js';
import { Replay } from '../../../sign-in/effect/replay.js';
import { RecentSignIns } from '../../../trace/recent/recent-sign-ins.js';
import type { Admin } from '../../access/admin.js';
import { ServedRealms } from '../served-realms.js';
import { type AnyProposal, DraftUsers } from './draft-users.js';

/** A real edit holds its file's lock meanwhile. */
const TIME_FOR_TESTS = 3 * SECOND;
const TIME_FOR_SIGN_INS = 10 * SECOND;
/** Of one editor, in one realm. */
const MAX_WAITING = 4;

const NO_TESTS: TestResults = { count: 0, notRun: 0, failing: [] };

/** Nothing was saved, because of what the realm's own tests would say. */
export class BrokenTests extends InvalidEdit {
  constructor(tests: TestResults) {
    const failing = newlyFailing(tests).map(({ index, name, expected, actual }) =>
      faultAt(['tests', index], `${name} would fail: expected ${expected}; actual ${actual}`),
    );
    const unrun = faultAt(['tests'], `there was no time for the last ${tests.notRun}`);
    super(tests.notRun > 0 ? [...failing, unrun] : failing, 'edit_fails_tests');
  }
}

export function checkTestsHold(tests: TestResults): void {
  if (tests.notRun > 0 || newlyFailing(tests).length > 0) throw new BrokenTests(tests);
}

/** Tells what an edit does. `edit` is the very call that makes it, with all its own checks. */
@Injectable()
export class Previews {
  private readonly byRealm = new Turns();
  private readonly byEditor = new Turns();

  constructor(
    private readonly served: ServedRealms,
    private readonly recent: RecentSignIns,
    private readonly users: DraftUsers,
  ) {}

  /** Saves nothing. It refuses what the edit itself would refuse. */
  async effectOf(admin: Admin, realmId: string, edit: () => Promise<unknown>): Promise<Effect> {
    const realm = await this.served.toEdit(admin, realmId);
    const own = `${realm.id} ${admin.name}`;
    if (this.byEditor.lengthOf(own) >= MAX_WAITING)
      throw new Refusal('too_many_requests', `${MAX_WAITING} of your previews are waiting`);
    return this.byEditor.take(own, () =>
      this.byRealm.take(realm.id, async () => {
        const proposal = await proposalOf(edit);
        return this.compare(this.served.toView(admin, realmId), proposal);
      }),
    );
  }

  /** Makes the edit, unless `check` throws at what the realm's tests then say. */
  async tested<T>(
    admin: Admin,
    realmId: string,
    edit: () => Promise<T>,
    check?: (tests: TestResults) => void,
  ): Promise<{ result: T; tests: TestResults }> {
    let tests = NO_TESTS;
    const result = await underReview(async ({ realm }) => {
      tests = await testsOf(realm, this.served.toView(admin, realmId));
      check?.(tests);
    }, edit);
    return { result, tests };
  }

  private async compare(served: Realm, proposal: AnyProposal): Promise<Effect> {
    const tests = await testsOf(proposal.realm, served);
    const attempts = await this.recent.list(served);
    const replayOf = (one: AnyProposal): Replay =>
      new Replay(one.realm, this.users.finder(served, one), this.users.stores(served, one.realm));
    const [was, is] = [replayOf({ realm: served }), replayOf(proposal)];
    const endsAt = performance.now() + TIME_FOR_SIGN_INS;
    return { tests, ...(await compareSignIns(was, is, attempts, endsAt)) };
  }
}

function testsOf(realm: Realm, before: Realm): Promise<TestResults> {
  return runTests(realm, before, performance.now() + TIME_FOR_TESTS);
}
