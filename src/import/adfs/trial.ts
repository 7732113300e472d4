import { basename, join } from 'node:path';
import type { Fault } from '../../realms/faults.js';
import { normalIdentifier } from '../../realms/identifiers.js';
import { faultsOf, loadRealm, type RealmsFolder } from '../../realms/load-realms.js';
import { REALM_FILE, RealmFolder } from '../../realms/realm-folder.js';
import { DEFAULT_URL } from '../../server/default-url.js';
import { realmsFolderAt } from '../../server/read-realms.js';
import type { Settings } from '../draft.js';
import { toYaml } from '../realm-yaml.js';
import { RULE_SETTINGS, type RuleSetting, type TrustDraft } from './trust-draft.js';

const ID = 'trial';

class FolderInMemory extends RealmFolder {
  constructor(private readonly files: ReadonlyMap<string, string>) {
    super(ID, process.env);
  }

  override has(name: string): boolean {
    return this.files.has(name);
  }

  protected override bytesAt(path: string): Buffer {
    const text = this.files.get(basename(path));
    // A variable's file is the only one that is not ours.
    if (text === undefined && path !== join(ID, basename(path))) return super.bytesAt(path);
    if (text === undefined) throw Object.assign(new Error('ENOENT'), { code: 'ENOENT' });
    return Buffer.from(text);
  }
}

/** Has the broker's own loader judge each draft, so that one trust's fault does not cost the others. */
export class Trial {
  private readonly realms: RealmsFolder = realmsFolderAt('.', DEFAULT_URL);
  private readonly identifiers = new Set<string>();

  constructor(private readonly server: TrustDraft) {}

  /** Gives the server's rule files that had to be left out. */
  async ofServer(): Promise<string[]> {
    const { server } = this;
    const leftOut: string[] = [];
    for (const setting of ['localRules', 'mfaRules'] as const) {
      const file = server.settings[setting];
      if (typeof file !== 'string') continue;
      const faults = await this.faultsIn({ [setting]: file }, server);
      if (!faults.some((fault) => basename(fault.file) === file)) continue;
      server.miss(`${worded(faults)}. Then set "${setting}: ${file}"`);
      delete server.settings[setting];
      leftOut.push(file);
    }
    const faults = await this.faultsIn({}, server);
    if (faults.length > 0)
      throw new Error(`nothing is written, for the realm has faults: ${worded(faults)}`);
    return leftOut;
  }

  async ofTrustedIdp(draft: TrustDraft): Promise<void> {
    const trustedIdps = draft.peers.map((peer) => draft.settingsOf(peer));
    this.conclude(draft, 'trustedIdps', await this.faultsIn({ trustedIdps }, draft));
  }

  async ofApplication(draft: TrustDraft): Promise<void> {
    const applications = draft.peers.map((peer) => ({
      ...draft.settingsOf(peer),
      // Both name peers that have had trials of their own.
      trustedIdps: undefined,
      apis: (peer.apis as Settings[] | undefined)?.map((api) => ({
        ...api,
        application: undefined,
      })),
      // Its variable may not be set yet.
      clientSecret: draft.isBlocked && peer.clientSecret ? 'x'.repeat(43) : peer.clientSecret,
    }));
    const faults = await this.faultsIn({ applications }, draft);
    const faulty = RULE_SETTINGS.filter((setting) => faults.some(isOf(draft, setting)));
    if (faulty.length === 0) return this.conclude(draft, 'applications', faults);
    for (const setting of faulty) {
      const file = String(draft.settings[setting]);
      draft.hold(`${worded(faults.filter(isOf(draft, setting)))}. Then set "${setting}: ${file}"`);
      delete draft.settings[setting];
    }
    return this.ofApplication(draft);
  }

  private conclude(draft: TrustDraft, list: string, faults: readonly Fault[]): void {
    const keys = draft.peers.flatMap(({ id, protocol, entityId, identifiers, sts }) => {
      const places = sts || protocol === 'wstrust' ? [protocol, 'sts'] : [protocol];
      const names = entityId
        ? [entityId, identifiers ?? []].flat().map(String).map(normalIdentifier)
        : [id];
      return places.flatMap((place) => names.map((name) => JSON.stringify([list, place, name])));
    });
    if (faults.length > 0) draft.commentOut(`it does not load: ${worded(faults)}`);
    else if (keys.some((key) => this.identifiers.has(key)))
      draft.commentOut('an earlier trust has its identifier; keep one of them');
    else for (const key of keys) this.identifiers.add(key);
  }

  private async faultsIn(more: Settings, { files }: TrustDraft): Promise<readonly Fault[]> {
    const settings = {
      ...this.server.settings,
      localRules: undefined,
      mfaRules: undefined,
      ...more,
    };
    const folder = new FolderInMemory(new Map([...files, [REALM_FILE, toYaml(settings)]]));
    return loadRealm(this.realms, ID, folder).then(
      () => [],
      (error: unknown) => faultsOf(error, this.realms, ID),
    );
  }
}

const isOf =
  ({ settings }: TrustDraft, setting: RuleSetting) =>
  ({ file, message }: Fault): boolean =>
    settings[setting] !== undefined &&
    (basename(file) === settings[setting] ||
      new RegExp(`^\\w+\\[\\d+\\]\\.${setting}\\b`).test(message));

/** The trial's realm file is not the one that is written, so its lines and places would mislead. */
function worded(faults: readonly Fault[]): string {
  const lines = faults.map(({ file, line, message }) =>
    basename(file) === REALM_FILE
      ? message.replace(/^(applications|trustedIdps)\[\d+\][.: ]*/, '')
      : `${basename(file)}:${line}: ${message}`,
  );
  return [...new Set(lines)].join('. ');
}
