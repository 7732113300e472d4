import { PROTOCOLS } from '../../protocols/protocols.js';
import type { Preset } from '../../realms/schema/preset.js';
import type { PeerKind } from './peer-kinds.js';

export interface NamedPreset {
  readonly id: string;
  readonly protocol: string;
  readonly settings: Preset;
}

export function presetsOf(kind: PeerKind): NamedPreset[] {
  return PROTOCOLS.map((one) => (kind.list === 'applications' ? one.application : one.trustedIdp))
    .flatMap((section) => Object.entries(section?.presets ?? {}))
    .map(([id, settings]) => ({ id, protocol: String(settings.protocol), settings }))
    .toSorted((one, other) => one.id.localeCompare(other.id));
}

export function presetOf(kind: PeerKind, protocol: string, id: unknown): NamedPreset | undefined {
  return presetsOf(kind).find((one) => one.id === id && one.protocol === protocol);
}
