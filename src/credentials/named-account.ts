import { Refusal } from '../base/errors/refusal.js';
import { noteForLog } from '../base/log/request-context.js';
import type { Expression, Facts } from '../claims/expression.js';
import { type Identity, LOCAL } from '../claims/identity.js';
import { type Account, localIdentity } from '../directory/account.js';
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
  const [username, ...others] = new Set(rule.evaluate({ ...facts, source: LOCAL }));
  if (!username || others.length > 0)
    throw unknown(facts.subject, `${rule.text} does not give one username`);
  const account = await accounts.find(realm, username);
  return localIdentity(enabledHolder(facts.subject, username, account), facts.method);
}

export function enabledHolder(holder: string, username: string, account?: Account): Account {
  if (account?.enabled) return account;
  noteForLog({ subject: account?.username });
  throw unknown(holder, `there is no enabled user ${username}`).because(
    account ? 'user_disabled' : 'user_unknown',
  );
}

const unknown = (holder: string, why: string): Refusal =>
  new Refusal('holder_unknown', `for ${holder}, ${why}`);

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
