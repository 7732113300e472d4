import { PASSKEY } from '../../claims/methods.js';
import type { Account } from '../../directory/account.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';
import { Unjudgeable } from '../../sign-in/effect/effect.js';
import type { ExportedAccount } from '../../admin/services/effect/exported-sign-ins.js';
import { supposedAccount } from '../../sign-in/effect/realm-tests.js';
import type { FindUser } from '../../sign-in/effect/replay.js';
import { inFiles } from '../file-lookups.js';

/** Finds users in one of two versions of a realm, by its files and by what was exported. It asks no server. */
export function offlineUsers(
  realm: Realm,
  [was, is]: readonly [Realm, Realm],
  exported: readonly ExportedAccount[],
): FindUser {
  const byName = new Map(exported.map((one) => [usernameKey(one.username), one]));
  return async (name) => {
    const key = usernameKey(name);
    const [known, inFile] = [byName.get(key), await inFiles.accounts.find(realm, name)];
    if (inFile) return known ? withFactors(realm, inFile, known) : inFile;
    const isOfFiles = !known?.directory && (was.users.has(key) || is.users.has(key));
    if (realm.directories.length === 0 || isOfFiles) return undefined;
    if (JSON.stringify(realm.directories) !== JSON.stringify(was.directories))
      throw new Unjudgeable('the directories have changed, and none is asked');
    if (!known?.directory) throw new Unjudgeable('the user is in a directory, and none is asked');
    const { enabled, claims, requireTotp = realm.requireTotp } = known.directory;
    const supposed = supposedAccount({ username: known.username, claims });
    return withFactors(realm, { ...supposed, enabled, needsSecondFactor: requireTotp }, known);
  };
}

function withFactors(realm: Realm, account: Account, known: ExportedAccount): Account {
  const usable = known.factors.filter((factor) => factor !== PASSKEY || realm.account.passkeys);
  const own = usable.map((factor) => ({ id: factor, factor, secret: '' }));
  const guardedSince = known.isGuarded && own.length > 0 ? 0 : undefined;
  return { ...account, guardedSince, enrolments: [...account.enrolments, ...own] };
}
