import { Refusal } from '../base/errors/refusal.js';
import type { Expression, Facts } from '../claims/expression.js';
import { type Identity, LOCAL } from '../claims/identity.js';
import { localIdentity } from '../directory/account.js';
import type { Accounts } from '../directory/accounts.js';
import type { Realm } from '../realms/realm.js';
import { usernameKey } from '../realms/schema/users.js';

/** The one enabled user whom a rule finds for a ticket or a certificate that has been checked. */
export async function namedAccount(
  accounts: Accounts,
  realm: Realm,
  rule: Expression<string[]>,
  facts: Omit<Facts, 'source'>,
): Promise<Identity> {
  const unknown = (reason: string): Refusal =>
    new Refusal('holder_unknown', `for ${facts.subject}, ${reason}`);
  const [username, ...others] = new Set(rule.evaluate({ ...facts, source: LOCAL }));
  if (!username || others.length > 0) throw unknown(`${rule.text} does not give one username`);
  const account = await accounts.find(realm, username);
  if (!account?.enabled) throw unknown(`there is no enabled user ${username}`);
  return localIdentity(account, facts.method);
}

/** Refuses a user who was found by these facts, unless today's rule finds them too. */
export async function checkStillNamed(
  accounts: Accounts,
  realm: Realm,
  rule: Expression<string[]>,
  facts: Omit<Facts, 'source'>,
  { subject }: Identity,
): Promise<void> {
  const isOwn = (name: string): boolean => usernameKey(name) === usernameKey(subject);
  const [name, another] = rule.evaluate({ ...facts, source: LOCAL });
  // Only another spelling needs a directory.
  if (name && another === undefined && isOwn(name)) return;
  if (isOwn((await namedAccount(accounts, realm, rule, facts)).subject)) return;
  throw new Refusal('login_required', `${facts.subject} no longer names ${subject}`);
}
