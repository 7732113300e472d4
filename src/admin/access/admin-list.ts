import { setTimeout as sleep } from 'node:timers/promises';
import { explain } from '../../base/errors/refusal.js';
import { secretVariable } from '../../base/input/secret-variable.js';
import type { Audit } from '../../base/log/audit.js';
import { stampOf } from '../../base/store/file-stamp.js';
import { LastGood, type Snapshot } from '../../base/store/last-good.js';
import { KeptFolder } from '../../realms/kept-folder.js';
import type { RealmsFolder } from '../../realms/load-realms.js';
import { RealmFolder } from '../../realms/realm-folder.js';
import {
  type AdminEntry,
  adminFileOf,
  MIN_TOKEN_LENGTH,
  readAdminFile,
  type Surroundings,
} from './admin-file.js';

const TOKEN_VARIABLE = 'CROSSREALM_ADMIN_TOKEN';
const SETTLING_TIME = 400;

/** The admins, as their file has them now. A broken edit leaves the last good list in force. */
export class AdminList {
  /** Why the file, as it now is, or the variable's token is not in force. */
  fault?: string;
  /** The file that is in force. */
  snapshot?: Snapshot;
  private listed: readonly AdminEntry[] = [];
  private ofVariable: readonly AdminEntry[] = [];
  private entries: readonly AdminEntry[] = [];
  /** The files of the last attempt to load, good or bad, with their stamps. */
  private tried = new Map<string, string>();
  private reloading?: Promise<void>;

  constructor(
    private readonly realmsFolder: RealmsFolder,
    private readonly surroundings: Surroundings,
    private readonly audit?: Audit,
    private readonly lastGood = new LastGood(),
  ) {}

  /** Throws the file's faults. */
  async load(): Promise<readonly AdminEntry[]> {
    await this.loadFile();
    this.loadVariable();
    return (this.entries = [...this.listed, ...this.ofVariable]);
  }

  /** A token whose file is emptied or lost has been withdrawn, so there is no last good one. */
  private loadVariable(): void {
    this.ofVariable = [];
    this.ofVariable = fromEnvironment(this.realmsFolder);
  }

  private async loadFile(): Promise<void> {
    const { folder, environment } = this.realmsFolder;
    const kept = this.lastGood.inherit('admins');
    // An inherited list is compared with the file before its first use.
    const own = this.ownFiles.map((path) => [path, kept ? '' : stampOf(path)] as const);
    const files = kept
      ? new KeptFolder(folder, environment, kept)
      : new RealmFolder(folder, environment);
    this.listed = await readAdminFile(this.realmsFolder, this.surroundings, files).finally(
      () => (this.tried = new Map([...files.stamps, ...own])),
    );
    this.snapshot = files.snapshot;
    this.lastGood.keep('admins', this.snapshot);
  }

  async current(): Promise<readonly AdminEntry[]> {
    if (this.stampNow() !== [...this.tried.values()].join())
      this.reloading ??= this.reload().finally(() => (this.reloading = undefined));
    await this.reloading;
    return this.entries;
  }

  private async reload(): Promise<void> {
    // An entry that is still being written may be valid so far, and yet lack its `realms`.
    const seen = this.stampNow();
    await sleep(SETTLING_TIME);
    if (this.stampNow() !== seen) return;
    const faults: string[] = [];
    await this.loadFile().catch((error: unknown) => faults.push(explain(error)));
    try {
      this.loadVariable();
    } catch (error) {
      faults.push(explain(error));
    }
    this.entries = [...this.listed, ...this.ofVariable];
    this.fault = faults.join('\n') || undefined;
    if (this.fault) this.audit?.warn('admins_broken', { detail: this.fault });
    else this.audit?.record('admins_loaded', { admins: this.entries.length });
  }

  private stampNow(): string {
    return [...this.tried.keys()].map((path) => stampOf(path)).join();
  }

  private get ownFiles(): string[] {
    const tokenFile = this.realmsFolder.environment[`${TOKEN_VARIABLE}_FILE`];
    return [adminFileOf(this.realmsFolder), ...(tokenFile ? [tokenFile] : [])];
  }
}

function fromEnvironment({ environment }: RealmsFolder): AdminEntry[] {
  const token = secretVariable(environment, TOKEN_VARIABLE);
  if (!token) return [];
  if (token.length < MIN_TOKEN_LENGTH)
    throw new Error(`${TOKEN_VARIABLE} must have ${MIN_TOKEN_LENGTH} characters or more`);
  return [{ name: TOKEN_VARIABLE, token, role: 'editor', sample: false }];
}
