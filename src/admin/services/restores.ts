import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { Refusal } from '../../base/errors/refusal.js';
import { mapInSlices } from '../../base/time/slices.js';
import { Comparison } from '../../history/differences.js';
import { partsOf, SETTINGS } from '../../history/parts.js';
import { restorationOf } from '../../history/restoration.js';
import { returning, returningBy } from '../../history/returning.js';
import { filesOf, fingerprintOf } from '../../history/version-files.js';
import { Keyring } from '../../keys/keyring.js';
import { RealmWriter } from '../../realms/editing/realm-writer.js';
import { proposalOf } from '../../realms/editing/review.js';
import type { Rewrite } from '../../realms/editing/rewrite.js';
import { Saves } from '../../realms/editing/saves.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import type { Realm } from '../../realms/realm.js';
import { type Admin, checkMay } from '../access/admin.js';
import { Admins } from '../access/admins.js';
import { differences, History, summaryOf, versionSummary } from './history.js';
import { ServedRealms } from './served-realms.js';

const names = z.array(z.string());

export const restoreReport = z.strictObject({
  version: versionSummary,
  restored: z.boolean().describe('False if nothing was written.'),
  written: names.describe('The files that it writes. With none, they are as in that version.'),
  left: names.describe(
    'Files that differ, and stay: keys, revocation lists, and those outside the folder.',
  ),
  overwritesFaults: z.boolean().describe("Today's files have faults, and so are in no version."),
  accessBack: z.array(returning).describe('The users, applications and IdPs that get access back.'),
  secretsRolledBack: z.array(z.strictObject({ target: z.string(), setting: z.string() })),
  ...differences,
});

export type RestoreReport = z.infer<typeof restoreReport>;

/** The ETag stands for today's files. */
interface Outcome {
  readonly report: RestoreReport;
  readonly etag: string;
}

interface Plan extends Rewrite {
  readonly today: Realm;
  readonly etag: string;
  readonly report: Omit<RestoreReport, 'restored' | 'accessBack'>;
}

/** Brings an earlier version of a realm's files back, as an edit of them all. */
@Injectable()
export class Restores {
  constructor(
    private readonly served: ServedRealms,
    private readonly admins: Admins,
    private readonly history: History,
    private readonly writer: RealmWriter,
    private readonly saves: Saves,
    private readonly watcher: RealmWatcher,
    private readonly keyring: Keyring,
  ) {}

  /** Passes every check of a restore, and writes nothing. */
  async foresee(admin: Admin, realmId: string, id: string): Promise<Outcome> {
    let plan!: Plan;
    const { realm } = await proposalOf(() => this.run(admin, realmId, id, (made) => (plan = made)));
    return { etag: plan.etag, report: reportOf(plan, realm, false) };
  }

  /** With an `etag`, only if the files are still as they were when it was foreseen. */
  async restore(admin: Admin, realmId: string, id: string, etag?: string): Promise<RestoreReport> {
    let plan!: Plan;
    const realm = await this.run(admin, realmId, id, (made) => {
      if (made.files.size > 0 && etag !== undefined && etag !== made.etag)
        throw new Refusal('edit_stale', 'the files were changed after you looked at this restore');
      return (plan = made);
    });
    const report = reportOf(plan, realm, plan.files.size > 0);
    const facts = { target: `history/${id}`, fields: report.written.join(' ') };
    if (report.restored) this.served.recordChange(admin, plan.today, 'restore', facts);
    return report;
  }

  private async run(
    admin: Admin,
    realmId: string,
    id: string,
    take: (plan: Plan) => Plan,
  ): Promise<Realm> {
    const realm = await this.served.toEdit(admin, realmId);
    const checkMayEdit = (other: string): Promise<void> => this.admins.checkMayEdit(admin, other);
    const planner = await this.plannerFor(admin, realm, id);
    const editor = { name: admin.name, checkMayEdit };
    return this.writer.rewrite(realm.id, editor, () => planner().then(take));
  }

  /** The version is read here, so that the lock is not held while the database answers. */
  private async plannerFor(admin: Admin, realm: Realm, id: string): Promise<() => Promise<Plan>> {
    const entry = await this.history.find(realm, id);
    const [version, keys] = [summaryOf(entry), await this.keyring.of(realm)];
    const wanted = await this.history.partsOf(realm, entry.value);
    await mapInSlices(wanted.files, ({ read }) => read?.());
    return async () => {
      const onDisk = await this.saves.onDisk(realm.id);
      const today = onDisk ?? this.served.toView(admin, realm.id);
      const parts = await partsOf(today, await filesOf(today), this.watcher.realmsFolder);
      // An address can be laid over another realm's, and would then get its users' requests.
      if (parts.all.get(SETTINGS)?.item.url !== wanted.all.get(SETTINGS)?.item.url)
        checkMay(admin, 'editor');
      const comparison = await Comparison.of(parts, wanted);
      const { written, left, ...rewrite } = await restorationOf(today, parts, wanted, comparison);
      return {
        ...rewrite,
        summary: `Restored the version of ${version.at.slice(0, 19).replace('T', ' ')} UTC`,
        today,
        etag: `"${keys.pseudonym('etag', fingerprintOf(parts.files))}"`,
        report: {
          version,
          written: [...written],
          left: [...left],
          overwritesFaults: !onDisk,
          secretsRolledBack: await comparison.secrets(),
          ...(await comparison.differences()),
        },
      };
    };
  }
}

function reportOf({ report, today }: Plan, after: Realm, restored: boolean): RestoreReport {
  return { ...report, restored, accessBack: returningBy(today, after) };
}
