import type { X509Certificate } from 'node:crypto';
import type { Type } from '@nestjs/common';
import type { Description } from '../../metadata/description.js';
import type { RoleKind } from '../../metadata/entity.js';
import type { Peer } from '../../peers/peer.js';
import type { Realm } from '../../realms/realm.js';
import type { Application } from '../../realms/schema/application.js';
import type { TrustedIdp } from '../../realms/schema/trusted-idp.js';

/** What the admins' console needs to know of a protocol, beside its schemas and presets. */
export interface ConsoleTables {
  readonly displayName: string;
  /** The lowest is offered first, and is chosen where metadata offers several. Default: last. */
  readonly rank?: number;
  readonly application?: PeerTable<Application>;
  readonly trustedIdp?: PeerTable<TrustedIdp>;
}

export interface PeerTable<T extends Peer> {
  /** The common settings, in order. The fields of all others are folded away. */
  readonly form: readonly FormEntry[];
  /** By the presets' names. */
  readonly presetForms?: Readonly<Record<string, PresetForm>>;
  /** What must be entered at the peer, with the most useful value first. */
  otherSide(realm: Realm, peer: T, signer: X509Certificate): Values;
  /** The role by which pasted XML metadata is known to be this protocol's. */
  readonly metadataRole?: RoleKind;
  readonly jsonMetadata?: JsonMetadata;
  readonly probe?: Type<Probe>;
}

/** The setting's schema says which kind of control it gets. */
export interface FormEntry {
  readonly name: string;
  /** Default: the setting's name, in words. */
  readonly label?: string;
  /** Default: the setting's description. */
  readonly hint?: string;
  /** Another name under which its faults are reported. */
  readonly alias?: string;
  /** A whole document may be pasted in the place of a file's name. */
  readonly takesDocument?: true;
}

/** How a preset's form differs from its protocol's. */
export interface PresetForm {
  readonly shows?: readonly string[];
  readonly hides?: readonly string[];
  /** Settings that the product does not work without, each with where to get it. */
  readonly needs?: Readonly<Record<string, string>>;
  /** With one of these, it needs none of those. */
  readonly unless?: readonly string[];
}

/** By their labels. */
export type Values = Readonly<Record<string, string>>;

export interface JsonMetadata {
  /** What an admin may paste, such as "the issuer of a provider". */
  readonly hint: string;
  /** Where the document lies, if the pasted URL is not its own. */
  locate(pastedUrl: string): string;
  read(document: unknown): Detected;
}

export interface Detected {
  /** The host that the peer is reached at, to name it by. */
  readonly host?: string;
  readonly settings: Readonly<Record<string, string | undefined>>;
}

/** Fetches the documents that a sign-in with this peer would use, and throws if it cannot. */
export interface Probe {
  check(realm: Realm, peer: Peer): Promise<Description | undefined>;
}
