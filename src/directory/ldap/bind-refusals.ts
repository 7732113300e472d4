import type { Verdict } from '../directory-entry.js';

/** Windows's error codes, as a refused bind has them after "data". */
const CAUSES: Readonly<Record<string, string>> = {
  '530': 'she may not sign in at this hour',
  '531': 'she may not sign in from this computer',
  '532': 'the password has expired',
  '533': 'the account is disabled',
  '701': 'the account has expired',
  '773': 'the password must be changed',
  '775': 'the account is locked out',
};

/** Only the right password gets these. */
const EXPIRED = ['532', '773'];

export function verdictOfRefusal(message: string): Verdict {
  const [, code = ''] = /\bdata (\d{3})\b/.exec(message) ?? [];
  const cause = CAUSES[code] && `${CAUSES[code]} (data ${code})`;
  return { is: EXPIRED.includes(code) ? 'expired' : 'refused', cause };
}
