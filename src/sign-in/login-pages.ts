import type { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { revisitablePage } from '../base/http/pages.js';
import { isMessageKey, type MessageKey } from '../base/languages/messages.js';
import type { Claims } from '../claims/claims.js';
import { LOCAL } from '../claims/identity.js';
import { shownName } from '../claims/shown-name.js';
import type { Credential } from '../credentials/credential.js';
import { displayName } from '../peers/peer.js';
import { pathInRealm } from '../realms/visit.js';
import { OFFLINE } from '../sessions/permissions.js';
import type { Release } from '../sts/outgoing-gate.js';
import type { Choices } from '../trusted-idps/home-realm-discovery.js';
import { loginUrl, type SignIn } from './logins.js';
import type { Unfinished } from './loose-ends.js';

/** A name, and the message for it where it has one. */
interface Labelled {
  readonly name: string;
  readonly label?: MessageKey;
}

export function labelled(claims: Claims): (Labelled & { values: readonly string[] })[] {
  return Object.entries(claims)
    .filter(([, values]) => values.some(Boolean))
    .map(([name, values]) => {
      const key = `claim.${name}`;
      return { name, values, label: isMessageKey(key) ? key : undefined };
    });
}

function loginPage(
  { visit, login, application }: SignIn,
  view: string,
  data: object,
  status?: number,
): Answer {
  const { realm } = visit;
  const shared = {
    here: pathInRealm(visit),
    url: loginUrl(realm, login),
    somebodyElseUrl: `${realm.url}/somebody-else/${login.id}`,
    csrf: login.csrf,
    applicationId: application?.id,
    application: application && displayName(application),
  };
  return revisitablePage(realm, view, { ...shared, ...data }, status);
}

/** A page with a form for each of these credentials. */
export interface CredentialsPage {
  readonly credentials: readonly Credential[];
  readonly username?: string;
  readonly problem?: Refusal;
  readonly status?: number;
  readonly unfinished?: Unfinished;
}

export function signInPage(signIn: SignIn, page: CredentialsPage, hasOtherWays: boolean): Answer {
  const { username = signIn.login.request.loginHint, problem, status = problem?.status } = page;
  return loginPage(signIn, 'sign-in', { ...page, username, hasOtherWays }, status);
}

export function secondFactorPage(signIn: SignIn, page: CredentialsPage): Answer {
  return loginPage(signIn, 'second-factor', page, page.problem?.status);
}

export function chooserPage(
  signIn: SignIn,
  { hasLocal, idps }: Choices,
  more: { unknownAddress?: string; narrowedBy?: string; unfinished?: Unfinished },
): Answer {
  const local = hasLocal ? [{ id: LOCAL, name: signIn.visit.realm.name, isLocal: true }] : [];
  return loginPage(signIn, 'chooser', {
    ways: [...local, ...idps.map((idp) => ({ id: idp.id, name: displayName(idp) }))],
    asksAddress: idps.some(({ domains }) => domains),
    ...more,
  });
}

/** `idAt` names the user's IdP, where her subject is only her id there. */
export function consentPage(signIn: SignIn, release: Release, idAt?: string): Answer {
  const { permissions = [] } = signIn.login.request;
  return loginPage(signIn, 'consent', {
    account: shownName(release.identity),
    subject: release.subject,
    idAt,
    claims: labelled(release.ownClaims),
    permissions: permissions.map((name): Labelled => ({
      name,
      label: name === OFFLINE ? 'consent.offline' : undefined,
    })),
  });
}
