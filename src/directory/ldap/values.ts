import type { Entry } from 'ldapts';
import type { LdapSettings } from '../../realms/schema/directories.js';
import { isSame, rawValuesOf } from './entries.js';
import { SID, SID_HISTORY, sidsOf } from './sids.js';

/** Active Directory's name for an entry's lasting id. */
export const GUID = 'objectGUID';

/** Bytes can happen to be valid UTF-8, so a search must name those that are no text. */
export const binaryIn = ({ binaryAttributes }: LdapSettings): string[] => [
  GUID,
  SID,
  SID_HISTORY,
  ...binaryAttributes,
];

export const isSid = (attribute: string): boolean =>
  isSame(attribute, SID) || isSame(attribute, SID_HISTORY);

/** Every value of an attribute: a SID as `S-1-5-…`, and other bytes in base64. */
export function valuesAsText(entry: Entry, attribute: string): string[] {
  if (isSid(attribute)) return sidsOf(entry, attribute);
  return rawValuesOf(entry, attribute).map((value) =>
    typeof value === 'string' ? value : value.toString('base64'),
  );
}
