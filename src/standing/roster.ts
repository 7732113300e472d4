import { digest } from '../base/text/secrets.js';
import { mapInSlices } from '../base/time/slices.js';
import type { Realm } from '../realms/realm.js';
import type { RealmChange } from '../realms/realms.js';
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

/** By `holderKey`. */
export type Roster = ReadonlyMap<string, Line>;

export type Reason = 'added' | 'removed' | 'replaced' | 'disabled' | 'enabled' | 'new credentials';

export interface RosterChange extends Omit<Ending, 'at'> {
  readonly reason: Reason;
}

const USER_TERMS = ['enabled', 'password', 'totpSecret', 'sharedSecret'] as const;
const APPLICATION_TERMS = ['enabled', 'protocol', 'entityId', 'metadataUrl', 'isPublic'] as const;

/** What an edit has changed. No request may come in between, so it passes over the rest quickly. */
export function changesBy({ before, after }: RealmChange): RosterChange[] {
  return changesBetween(new Map(linesOf(before, after)), new Map(linesOf(after, before)));
}

/** Without those that are the same in `other`. */
function* linesOf(realm: Realm | undefined, other?: Realm): Generator<[string, Line]> {
  const lineOf = (holder: Holder, isEnabled: boolean, who: string, proof = ''): [string, Line] => [
    holderKey(holder),
    { who, proof: isEnabled ? proof : undefined },
  ];
  for (const [id, user] of realm?.users ?? []) {
    if (agree(user, other?.users.get(id), USER_TERMS)) continue;
    const { enabled, password, totpSecret, sharedSecret } = user;
    yield lineOf({ kind: 'user', id }, enabled, '', `${password} ${totpSecret} ${sharedSecret}`);
  }
  const others = new Map(other?.applications.map((one) => [one.id, one]));
  for (const application of realm?.applications ?? []) {
    if (agree(application, others.get(application.id), APPLICATION_TERMS)) continue;
    const { id, enabled, protocol, entityId, metadataUrl, isPublic } = application;
    yield lineOf(
      applicationHolder(id),
      enabled,
      `${protocol} ${entityId ?? metadataUrl} ${isPublic}`,
    );
  }
  for (const idp of realm?.trustedIdps ?? []) {
    const naming = JSON.stringify([idp.federation, [idp.subjectClaim ?? []].flat()]);
    yield lineOf({ kind: 'idp', id: idp.id }, idp.enabled, `${providerOf(idp)} ${naming}`);
  }
}

function agree<T>(one: T, other: T | undefined, terms: readonly (keyof T)[]): boolean {
  return other !== undefined && terms.every((term) => one[term] === other?.[term]);
}

/** With digests in the place of secrets, and so fit for the store. */
export async function digestedRosterOf(realm: Realm | undefined): Promise<Roster> {
  return new Map(
    await mapInSlices(linesOf(realm), ([key, line]) => [key, digestOf(line)] as const),
  );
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
