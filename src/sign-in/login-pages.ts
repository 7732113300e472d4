import type { Refusal } from '../base/errors/refusal.js';
import { isLoopback } from '../base/http/addresses.js';
import type { Answer } from '../base/http/answer.js';
import { isMessageKey, type MessageKey } from '../base/languages/messages.js';
import type { Claims } from '../claims/claims.js';
import { LOCAL } from '../claims/identity.js';
import { shownName } from '../claims/shown-name.js';
import { pageFor, type ShownForm } from '../credentials/shown-forms.js';
import { displayName } from '../peers/peer.js';
import { pathInRealm } from '../realms/visit.js';
import { OFFLINE } from '../sessions/permissions.js';
import type { Release } from '../sts/outgoing-gate.js';
import type { Choices } from '../trusted-idps/home-realm-discovery.js';
import { loginUrl, type SignIn } from './logins.js';
import type { Unfinished } from './loose-ends.js';

/** A name, and the message for it where it has one. */
export interface Labelled {
  readonly name: string;
  readonly label?: MessageKey;
}

export function labelFor(kind: 'claim' | 'factor', name: string): Labelled {
  const key = `${kind}.${name}`;
  return { name, label: isMessageKey(key) ? key : undefined };
}

export function labelledPermission(name: string): Labelled {
  return { name, label: name === OFFLINE ? 'consent.offline' : undefined };
}

export function labelled(claims: Claims): (Labelled & { values: readonly string[] })[] {
  return Object.entries(claims)
    .filter(([, values]) => values.some(Boolean))
    .map(([name, values]) => ({ ...labelFor('claim', name), values }));
}

function loginPage(
  { visit, login, application }: SignIn,
  view: string,
  data: Readonly<Record<string, unknown>> & { readonly forms?: readonly ShownForm[] },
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
  return pageFor(data.forms)(realm, view, { ...shared, ...data }, status);
}

/** A page with a form for each of these credentials. */
export interface CredentialsPage {
  readonly forms: readonly ShownForm[];
  /** The name of the form that met the problem. */
  readonly tried?: string;
  readonly username?: string;
  readonly problem?: Refusal;
  readonly status?: number;
  readonly unfinished?: Unfinished;
}

export function signInPage(signIn: SignIn, page: CredentialsPage, hasOtherWays: boolean): Answer {
  const { username = signIn.login.request.loginHint, problem, status = problem?.status } = page;
  const { account, url } = signIn.visit.realm;
  const mayReset = account.resetPassword && page.forms.some(({ name }) => name === 'password');
  const forgotUrl = mayReset ? `${url}/forgot/${signIn.login.id}` : undefined;
  return loginPage(
    signIn,
    'sign-in',
    { ...page, lead: signIn.login.request.lead, username, hasOtherWays, forgotUrl },
    status,
  );
}

export function renewalPage(signIn: SignIn, page: CredentialsPage): Answer {
  return loginPage(signIn, 'renewal', { ...page }, page.problem?.status);
}

/** With `hasOthers`, the user has recovery codes that would not do here, but would open her account page. */
export function secondFactorPage(
  signIn: SignIn,
  page: CredentialsPage,
  hasOthers: boolean,
): Answer {
  return loginPage(signIn, 'second-factor', { ...page, hasOthers }, page.problem?.status);
}

/** With no forms, it sends the user to her account page. */
export function setUpPage(signIn: SignIn, page: CredentialsPage): Answer {
  const here = `/login/${signIn.login.id}`;
  return loginPage(signIn, 'set-up-at-sign-in', { ...page, here }, page.problem?.status);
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
  const { permissions = [], codeOnDevice, application } = signIn.login.request;
  return loginPage(signIn, 'consent', {
    account: shownName(release.identity),
    subject: release.subject,
    idAt,
    codeOnDevice,
    destination: application?.destination && placeOf(new URL(application.destination)),
    claims: labelled(release.ownClaims),
    permissions: permissions.map(labelledPermission),
  });
}

/** Only what decides who gets the answer: a path, or the host behind a native scheme, could spell anything. */
function placeOf({ protocol, host, hostname }: URL): { message: MessageKey; place: string } {
  if (!/^https?:$/.test(protocol))
    return { message: 'consent.sentToDevice', place: protocol.slice(0, -1) };
  return { message: isLoopback(hostname) ? 'consent.sentToDevice' : 'consent.sentTo', place: host };
}
