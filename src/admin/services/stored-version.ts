import { randomId } from '../../base/text/secrets.js';
import { addressesIn, type StoredUser } from '../../directory/stored/stored-user.js';
import { checkVariables } from '../../realms/editing/given.js';
import { invalid, parsed } from '../../realms/editing/invalid-edit.js';
import { filled } from '../../realms/editing/realm-files.js';
import { type Group, isGroup, mapValues, type Written } from '../../realms/editing/written.js';
import { ONLY_IN_FILES, storedUser, usernameKey } from '../../realms/schema/users.js';
import type { Reason } from '../../standing/roster.js';

// A name and an address together must fit into a record's id.
const MAX_NAME_BYTES = 256;
const MAX_ADDRESS_BYTES = 320;
const MAX_ADDRESSES = 100;
const MAX_BYTES = 256 * 1024;

/** The user as an item of the admin API, like one in a file. */
export function itemOf({ written, passwordHash }: StoredUser): Group {
  return passwordHash ? { ...written, password: passwordHash } : written;
}

/** The stored user that an item makes of `old`. Its password is a hash already. */
export function storedVersion(item: Group, old?: StoredUser): StoredUser {
  const { password, ...written } = item;
  checkVariables(item, undefined);
  const misplaced = ONLY_IN_FILES.find((name) => name in written);
  if (misplaced) throw invalid([misplaced], "is only for users in the realm's files");
  if (password !== undefined && typeof password !== 'string')
    throw invalid(['password'], 'must be a single value');
  const user = {
    ...parsed(storedUser, literal(written)),
    id: old?.id ?? randomId(),
    stamp: old?.stamp ?? randomId(),
    passwordHash: password,
    written,
  };
  checkFits(user);
  return old && endingOf(old, user) ? { ...user, stamp: randomId() } : user;
}

/** Why this change ends the user's access, if it does. */
export function endingOf(was: StoredUser, is: StoredUser): Reason | undefined {
  if (was.enabled && !is.enabled) return 'disabled';
  const areSame = was.passwordHash === is.passwordHash && was.totpSecret === is.totpSecret;
  return areSame ? undefined : 'new credentials';
}

/** As in a file, `$${` stands for a literal `${`. */
function literal(value: Written): Written {
  if (typeof value === 'string') return filled(value, {});
  if (Array.isArray(value)) return value.map(literal);
  return isGroup(value) ? mapValues(value, literal) : value;
}

function checkFits({ username, claims, written }: StoredUser): void {
  if (username !== written.username || username !== username.trim() || /^\.\.?$/.test(username))
    throw invalid(['username'], 'may not be "." or "..", hold "${", or start or end with a space');
  if ([username, usernameKey(username)].some((name) => Buffer.byteLength(name) > MAX_NAME_BYTES))
    throw invalid(['username'], `may have up to ${MAX_NAME_BYTES} bytes`);
  const addresses = addressesIn(claims);
  if (
    addresses.length > MAX_ADDRESSES ||
    addresses.some((address) => Buffer.byteLength(address) > MAX_ADDRESS_BYTES)
  ) {
    const bound = `up to ${MAX_ADDRESSES} addresses, of up to ${MAX_ADDRESS_BYTES} bytes each`;
    throw invalid(['claims', 'email'], `may have ${bound}`);
  }
  if (Buffer.byteLength(JSON.stringify(written)) > MAX_BYTES)
    throw invalid([], `a stored user may have up to ${MAX_BYTES} bytes`);
}
