import { cookieScope } from '../base/http/cookies.js';
import type { Multilingual } from '../base/http/language-choice.js';
import { Languages } from '../base/languages/languages.js';
import type { Realm } from '../realms/realm.js';
import type { Realms } from '../realms/realms.js';

const ALL_THAT_SHIP = new Languages();

/** A list of several realms would tell a stranger who the operator's tenants are. */
export function onlyRealm({ all: [first, another] }: Realms): Realm | undefined {
  return first && !another && !first.hasOwnUrl ? first : undefined;
}

/** The pages that belong to no realm. Where the broker has only one, they speak as it does. */
export function frontSite(realms: Realms): Multilingual & { readonly name: string } {
  const { brokerUrl: url } = realms;
  const languages = onlyRealm(realms)?.languages ?? ALL_THAT_SHIP;
  return { name: 'Crossrealm', url, cookies: cookieScope(url), languages };
}
