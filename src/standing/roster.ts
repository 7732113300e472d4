import { digest } from '../base/text/secrets.js';
import { mapInSlices } from '../base/time/slices.js';
import type { Realm } from '../realms/realm.js';
import { providerOf } from '../realms/schema/trusted-idp.js';
import { applicationHolder, type Holder, holderKey } from './holder.js';
import type { Ending } from './mark-sheet.js';

/** What a realm's files say of one holder, as far as a change of it ends access. */
export interface Line {
  /** Another value means another party under the same name. */
  readonly who: string;
  /** Another value means that what was proved before is proved no more. Absent while disabled. */
  readonly proof?: string;
}

/** By `holderKey`. It holds secrets until it is `digested`. */
export type Roster = ReadonlyMap<string, Line>;

export type Reason = 'added' | 'removed' | 'replaced' | 'disabled' | 'enabled' | 'new credentials';

export interface RosterChange extends Omit<Ending, 'at'> {
  readonly reason: Reason;
}

export function rosterOf(realm: Realm | undefined): Roster {
  const roster = new Map<string, Line>();
  const list = (holder: Holder, isEnabled: boolean, who: string, proof = ''): void =>
    void roster.set(holderKey(holder), { who, proof: isEnabled ? proof : undefined });
  for (const [id, { enabled, password, totpSecret, sharedSecret }] of realm?.users ?? [])
    list({ kind: 'user', id }, enabled, '', `${password} ${totpSecret} ${sharedSecret}`);
  for (const { id, enabled, protocol, entityId, metadataUrl, isPublic } of realm?.applications ??
    [])
    list(applicationHolder(id), enabled, `${protocol} ${entityId ?? metadataUrl} ${isPublic}`);
  for (const idp of realm?.trustedIdps ?? []) {
    const naming = JSON.stringify([idp.federation, [idp.subjectClaim ?? []].flat()]);
    list({ kind: 'idp', id: idp.id }, idp.enabled, `${providerOf(idp)} ${naming}`);
  }
  return roster;
}

/** A form that is fit for the store. It lets other work run as it goes. */
export async function digested(roster: Roster): Promise<Roster> {
  return new Map(await mapInSlices(roster, ([key, line]) => [key, digestOf(line)] as const));
}

const short = (text: string): string => text && digest(text).slice(0, 16);

function digestOf({ who, proof }: Line): Line {
  return { who: short(who), proof: proof && short(proof) };
}

/**
 * A holder that appears or is enabled is among them too. That ends what a slow request made after
 * the last ending, and what dates from a time that no node has seen.
 */
export function changesBetween(before: Roster, after: Roster, isDigested = false): RosterChange[] {
  const removed = [...before.keys()].filter((key) => !after.has(key));
  return [...after.keys(), ...removed].flatMap((key) => {
    const now = after.get(key);
    const reason = reasonFor(before.get(key), now);
    if (!reason) return [];
    const isAnother = reason === 'added' || reason === 'removed' || reason === 'replaced';
    // Where the holder stands no more, nothing new can have begun, and so every node may act.
    const change =
      now?.proof === undefined ? '' : short(JSON.stringify(isDigested ? now : digestOf(now)));
    return { holder: holderIn(key), extent: isAnother ? 'everything' : 'access', change, reason };
  });
}

function reasonFor(was: Line | undefined, is: Line | undefined): Reason | undefined {
  if (!was) return 'added';
  if (!is) return 'removed';
  if (was.who !== is.who) return 'replaced';
  if (was.proof === is.proof) return undefined;
  if (is.proof === undefined) return 'disabled';
  return was.proof === undefined ? 'enabled' : 'new credentials';
}

function holderIn(key: string): Holder {
  const space = key.indexOf(' ');
  return { kind: key.slice(0, space) as Holder['kind'], id: key.slice(space + 1) };
}
