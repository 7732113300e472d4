import { shortName } from '../../claims/names.js';
import { hashPassword } from '../../directory/password-hashes.js';
import { usernameKey } from '../../realms/schema/users.js';
import { type BeanDraft, whyUnresolved } from './draft.js';
import type { Settings } from '../draft.js';
import type { Inputs } from './inputs.js';
import { unresolvedIn } from './properties.js';
import type { Bean } from './spring-beans.js';

/** The account with which Fediz's IdP calls its STS. Its shipped password is public. */
const SERVICE_ACCOUNT = 'idp-user';

/** The STS realms that the user files speak of. */
export function stsRealmsIn({ passwordMaps, claimsHandlers }: Inputs): Map<string, Bean> {
  return new Map([
    ...passwordMaps.map((map) => [map.id ?? '', map] as const),
    ...claimsHandlers.map((handler) => [handler.require('realm').text, handler] as const),
  ]);
}

export async function draftUsers(
  draft: BeanDraft,
  stsRealm: string,
  inputs: Inputs,
): Promise<Settings[]> {
  const passwords = new Map(
    inputs.passwordMaps.filter(({ id }) => id === stsRealm).flatMap(({ members }) => [...members]),
  );
  const claims = new Map(
    inputs.claimsHandlers
      .filter((handler) => handler.require('realm').text === stsRealm)
      .flatMap((handler) => [...handler.require('userClaims').members]),
  );
  const users = new Map<string, Promise<Settings>>();
  for (const username of new Set([...passwords.keys(), ...claims.keys()])) {
    const [password, own] = [passwords.get(username), claims.get(username)];
    const objection = users.has(usernameKey(username))
      ? 'names that differ only in case are one name here; rename one'
      : objectionTo(username);
    if (objection) draft.note((password ?? own)!, `the user ${username} is left out: ${objection}`);
    else users.set(usernameKey(username), draftUser(draft, username, password, own));
  }
  return Promise.all(users.values());
}

function objectionTo(username: string): string | undefined {
  if (username === SERVICE_ACCOUNT) return 'only Fediz needed it; nothing is to be done';
  return /^[^:\p{Cc}]+$/u.test(username)
    ? undefined
    : 'a name may not be empty or hold a colon; rename it';
}

async function draftUser(
  draft: BeanDraft,
  username: string,
  password?: Bean,
  claims?: Bean,
): Promise<Settings> {
  const isUsable = password?.text && !unresolvedIn(password.text);
  if (password && !isUsable) {
    draft.note(
      password,
      `the password of ${username} is empty, or holds a placeholder or an expression; set one with \`crossrealm hash-password\``,
    );
  }
  const values = [...(claims?.members ?? [])].flatMap(([uri, value]) => {
    const [name, problem] = [shortName(uri), whyUnresolved(value.text)];
    if (!problem) return [[name, valuesOf(name, value)] as const];
    draft.note(value, `the claim ${name} of ${username} is left out, because ${problem}`);
    return [];
  });
  return {
    username,
    password: isUsable ? await hashPassword(password.text) : undefined,
    claims: claims && Object.fromEntries(values),
  };
}

/** Fediz joins roles with commas. Its plugins take one value per role just as well. */
function valuesOf(claim: string, { text, items }: Bean): string | string[] {
  if (items.length > 0) return items.map((item) => item.text);
  return claim === 'role' ? text.split(',').flatMap((role) => role.trim() || []) : text;
}
