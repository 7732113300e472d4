import { Attribute, Change, type Entry, NoSuchObjectError, ResultCodeError } from 'ldapts';
import { MINUTE } from '../../base/text/time.js';
import type { GuessLimit, PasswordObjection } from '../directory-entry.js';
import type { LdapConnection } from './connection.js';
import { domainDnOf, textsOf } from './entries.js';
import { durationIn, timeIn } from './file-times.js';

/** Names the fine-grained policy that holds for a user in the place of her domain's. */
export const OWN_POLICY = 'msDS-ResultantPSO';

const USUAL_WINDOW = 30 * MINUTE;
/** Our clock may be ahead of the domain's. */
const CLOCK_SKEW = MINUTE;

interface Policy {
  readonly threshold: number;
  readonly window: number;
  readonly minimumLength: number;
}

async function policyOf(server: LdapConnection, user: Entry): Promise<Policy | undefined> {
  const [own] = textsOf(user, OWN_POLICY);
  const ofUser = [
    'msDS-LockoutThreshold',
    'msDS-LockoutObservationWindow',
    'msDS-MinimumPasswordLength',
  ];
  const ofDomain = ['lockoutThreshold', 'lockOutObservationWindow', 'minPwdLength'];
  const fineGrained = own ? await policyAt(server, own, ofUser) : undefined;
  return fineGrained ?? policyAt(server, domainDnOf(user.dn), ofDomain);
}

async function policyAt(
  server: LdapConnection,
  base: string,
  attributes: string[],
): Promise<Policy | undefined> {
  const [threshold = '', window = '', length = ''] = attributes;
  const entry = await read(server, base, attributes);
  if (!entry || textsOf(entry, threshold).length === 0) return undefined;
  return {
    threshold: Number(textsOf(entry, threshold)[0]),
    window: durationIn(entry, window) ?? USUAL_WINDOW,
    minimumLength: Number(textsOf(entry, length)[0] ?? 0),
  };
}

async function read(
  server: LdapConnection,
  base: string,
  attributes: string[],
): Promise<Entry | undefined> {
  try {
    return (await server.search({ base, attributes })).entries[0];
  } catch (error) {
    if (error instanceof NoSuchObjectError) return undefined;
    throw error;
  }
}

/** Nothing where the domain locks nobody out, or does not tell when. */
export async function guessLimitOf(
  server: LdapConnection,
  user: Entry,
): Promise<Omit<GuessLimit, 'counted'> | undefined> {
  const policy = await policyOf(server, user);
  if (!policy?.threshold) return undefined;
  // At a threshold of one, to stay below it would be to let nobody try.
  return { most: Math.max(1, policy.threshold - 1), window: policy.window + CLOCK_SKEW };
}

/** The domain's own count, of wrong passwords from anywhere. It lapses a window after the last one. */
export async function wrongPasswordsOf(
  server: LdapConnection,
  dn: string,
  window: number,
): Promise<number | undefined> {
  const entry = await read(server, dn, ['badPwdCount', 'badPasswordTime']);
  const [count] = entry ? textsOf(entry, 'badPwdCount') : [];
  if (!entry || count === undefined) return undefined;
  const last = timeIn(entry, 'badPasswordTime') ?? Date.now();
  return Date.now() > last + window ? 0 : Number(count);
}

/** MS-ADTS, 3.1.1.3.1.5.1: to delete the old value and add the new one is a change, and no reset. */
export async function changePassword(
  server: LdapConnection,
  user: Entry,
  old: string,
  chosen: string,
): Promise<PasswordObjection | undefined> {
  const step = (operation: 'delete' | 'add', password: string): Change => {
    const values = [Buffer.from(`"${password}"`, 'utf16le')];
    return new Change({ operation, modification: new Attribute({ type: 'unicodePwd', values }) });
  };
  try {
    await server.modify(user.dn, [step('delete', old), step('add', chosen)]);
    return undefined;
  } catch (error) {
    if (!(error instanceof ResultCodeError)) throw error;
    const { message: detail } = error;
    // ERROR_PASSWORD_RESTRICTION. Samba goes on to say which, and Windows does not.
    if (!/^0000052D/i.test(detail)) return { kind: 'forbidden', detail };
    if (chosen.length < ((await policyOf(server, user))?.minimumLength ?? 0))
      return { kind: 'short', detail };
    if (/complexity/.test(detail)) return { kind: 'simple', detail };
    return { kind: /already used/.test(detail) ? 'used' : 'policy', detail };
  }
}
