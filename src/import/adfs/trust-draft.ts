import { isSafeUrl } from '../../base/http/addresses.js';
import { Draft, type Place, type Settings, unusedId } from '../draft.js';
import type { Exported } from './read/exported.js';

export const RULE_SETTINGS = ['rules', 'accessRules', 'mfaRules', 'localRules'] as const;
export type RuleSetting = (typeof RULE_SETTINGS)[number];

const FILE_ENDS: Readonly<Record<RuleSetting, string>> = {
  rules: '.rules',
  accessRules: '-access.rules',
  mfaRules: '-mfa.rules',
  localRules: '-local.rules',
};

/** What the report has one entry for: a trust, or the server itself. */
export class TrustDraft extends Draft {
  /** A trust becomes a peer for each of its protocols. `settings` are for all. */
  peers: Settings[] = [];
  /** It does not work as it did until its admin has done something. */
  isIncomplete = false;
  /** It is disabled until its policy is whole. */
  isHeld = false;

  constructor(
    label: string,
    /** Its files' names start with this. */
    readonly stem: string,
    private readonly place: Place,
  ) {
    super(label);
  }

  remark(message: string): void {
    this.note(this.place, message);
  }

  miss(message: string): void {
    this.isIncomplete = true;
    this.remark(message);
  }

  /** With `allow`, switching it on does not let in those whom AD FS kept out. */
  hold(message: string): void {
    this.isHeld = true;
    this.settings.enabled = false;
    this.settings.allow = 'false';
    this.miss(message);
  }

  commentOut(message: string): void {
    this.isIncomplete = true;
    this.block(this.place, message);
  }

  /** Gives the file's name. */
  addFile(end: string, content: string): string {
    this.files.set(this.stem + end, content);
    return this.stem + end;
  }

  addRules(setting: RuleSetting, rules: string | undefined): void {
    if (rules) this.settings[setting] = this.addFile(FILE_ENDS[setting], rules);
  }

  /** Reports an address that no token may be sent to. */
  accepts(address: string, isUsable: (address: string) => boolean = isSafeUrl): boolean {
    if (!address.includes('*') && isUsable(address)) return true;
    const shown = address.replace(/\/\/[^/]*@/, '//');
    this.miss(
      `the address ${shown} is left out, since it is not https, or has a wildcard, a password or a fragment; add the exact https addresses in its place`,
    );
    return false;
  }

  /** For the realm's file, where the notes stand above the first. */
  asDrafts(): Draft[] {
    return this.peers.map((peer, index) => {
      const draft = new Draft(this.label);
      if (index === 0) draft.notes.push(...this.notes);
      draft.isBlocked = this.isBlocked;
      draft.settings = this.settingsOf(peer);
      return draft;
    });
  }

  settingsOf(peer: Settings): Settings {
    return { ...peer, ...this.settings };
  }
}

/** Hands out ids, which also name files. */
export class Names {
  private readonly taken = new Set(['local', 'realm']);

  /** The id of a client or a web API is given, so no other trust may have it. */
  constructor(private readonly givenIds: readonly string[]) {}

  next(stem: string, ownId?: string): string {
    const id = unusedId(stem, this.taken);
    // Or the rules of "CRM access" would take the place of those that guard "CRM".
    const ends = ['-access', '-mfa', '-local'];
    const isOthers = id !== ownId && this.givenIds.includes(id);
    if (isOthers || ends.some((end) => this.taken.has(id + end))) return this.next(stem, ownId);
    for (const end of ends) this.taken.add(id + end);
    return id;
  }

  draftFor(kind: string, trust: Exported, ownId?: string): TrustDraft {
    const name = trust.text('Name')?.trim() ?? 'unnamed';
    const words = name
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .slice(0, 60)
      .match(/[a-z\d]+/g);
    const stem = this.next(words?.join('-') ?? 'trust', ownId);
    return new TrustDraft(`${kind} "${name}"`, stem, { file: trust.file, line: 1 });
  }
}
