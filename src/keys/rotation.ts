import type { DataFiles } from '../base/store/data-files.js';
import { changeKeyFile, type KeyFile, openKeyFile } from './key-file.js';
import { generateKeyPair, type KeyPair, type KeyType, typeOf } from './key-pair.js';
import {
  afterlife,
  currentOf,
  type DatedKey,
  inStage,
  type KeyOwner,
  stagesOf,
  type Timeline,
  type Use,
  USES,
} from './key-timeline.js';

export interface Handover {
  /** How long the new key waits. With 0 it also overtakes a key that is waiting. */
  readonly wait: number;
  /** Drops every other key at once. */
  readonly isCompromised?: boolean;
}

export interface Rotation extends Handover {
  readonly uses: readonly Use[];
  /** Default: that of the current key. An encryption key stays RSA. */
  readonly type?: KeyType;
}

/**
 * Gives the keys in `seen` successors, and says whether it did. A key that has got one since, from
 * another command or another node, is left alone: so two rotations at once make one.
 */
export async function rotate(
  data: DataFiles,
  realm: KeyOwner,
  seen: KeyFile,
  rotation: Rotation,
): Promise<boolean> {
  const { wait, type, isCompromised } = rotation;
  const successors = new Map<Use, KeyPair>();
  for (const use of rotation.uses) {
    const keys = stagesOf(realm, use, seen[use], Date.now());
    const [next] = inStage(keys, 'next');
    if (next && wait > 0) continue;
    const asked = use === 'encryption' && type === 'p-256' ? undefined : type;
    const generate = (): Promise<KeyPair> =>
      generateKeyPair(`${realm.id} ${use}`, Date.now(), asked ?? typeOf(currentOf(keys)));
    // Peers may know the waiting key already, which makes it the gentler choice.
    successors.set(use, next && !asked && !isCompromised ? next : await generate());
  }
  return changeKeyFile(data, realm, (file) => {
    const now = Date.now();
    const changes = [...successors]
      .filter(([use]) => isCompromised || file[use].at(-1)?.id === seen[use].at(-1)?.id)
      .map(([use, key]): [Use, Timeline] => [
        use,
        handOver(realm, use, file[use], key, rotation, now),
      ]);
    return changes.length > 0 ? { ...file, ...Object.fromEntries(changes) } : undefined;
  });
}

/** In a realm that has no keys yet, nobody knows another key, so this one starts at once. */
export async function importKey(
  data: DataFiles,
  realm: KeyOwner,
  use: Use,
  key: KeyPair,
  handover: Handover,
): Promise<void> {
  await openKeyFile(data, realm, { [use]: key });
  await changeKeyFile(data, realm, (file) => {
    const now = Date.now();
    const keys = stagesOf(realm, use, file[use], now);
    const [next] = inStage(keys, 'next');
    const isPlaced = next ? next.id === key.id && handover.wait > 0 : currentOf(keys).id === key.id;
    if (isPlaced && !handover.isCompromised) return undefined;
    if (next && handover.wait > 0) {
      throw new Error(`another ${use} key is waiting; let it take over first, or add --now`);
    }
    return { ...file, [use]: handOver(realm, use, file[use], key, handover, now) };
  });
}

/** The keys whose successors the realm's schedule wants published by now. */
export function dueUses(realm: KeyOwner, file: KeyFile, now: number): Use[] {
  const { rotateEvery = Infinity, publishAhead } = realm.keys;
  return USES.filter((use) => {
    const { activeFrom } = file[use].at(-1)!;
    return !realm.keys[use] && now >= activeFrom + rotateEvery - publishAhead;
  });
}

/** Erases the private keys that nothing needs any more. */
export async function eraseSpentKeys(
  data: DataFiles,
  realm: KeyOwner,
  seen: KeyFile,
): Promise<void> {
  const without = (file: KeyFile): KeyFile | undefined => {
    const [signing, encryption] = USES.map((use) => {
      const [oldest] = stagesOf(realm, use, file[use], Date.now());
      const spent = file[use].findIndex(({ id }) => id === oldest?.id);
      return spent > 0 ? timelineOf(file[use].slice(spent)) : undefined;
    });
    return (
      (signing ?? encryption) && {
        ...file,
        signing: signing ?? file.signing,
        encryption: encryption ?? file.encryption,
      }
    );
  };
  if (without(seen)) await changeKeyFile(data, realm, without);
}

function handOver(
  realm: KeyOwner,
  use: Use,
  timeline: Timeline,
  key: KeyPair,
  { wait, isCompromised }: Handover,
  now: number,
): Timeline {
  const used = stagesOf(realm, use, timeline, now).filter(({ stage }) => stage !== 'next');
  const activeFrom = Math.max(now + wait, currentOf(used).activeFrom);
  const kept = used
    .filter(({ id }) => id !== key.id && !isCompromised)
    .map((old) =>
      old.stage === 'current' ? { ...old, neededUntil: activeFrom + afterlife(realm, use) } : old,
    );
  return timelineOf([...kept, { ...key, activeFrom }]);
}

function timelineOf([first, ...rest]: readonly DatedKey[]): Timeline {
  if (!first) throw new Error('a realm cannot be left without a key');
  return [first, ...rest];
}
