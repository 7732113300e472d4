import type { Values } from '../base/languages/messages.js';
import { noteForLog, noteProgress } from '../base/log/request-context.js';
import { note } from '../base/log/trail.js';
import { formatInstant, SECOND } from '../base/text/time.js';
import { domainOf } from '../claims/domains.js';
import type { Identity } from '../claims/identity.js';
import { noteGrounds } from '../standing/grounds.js';
import type { Home } from '../trusted-idps/home-realm-discovery.js';
import type { SignInRequest } from './sign-in-request.js';

/** The reply is left out: it holds the application's state. */
export function noteRequest({ application, demands, ...wishes }: SignInRequest): void {
  const asked = application?.isUnasked ? 'step.launched' : 'step.asked';
  const values: Values = application ? { application: application.id } : {};
  note('request', application ? asked : 'step.askedForRealm', values, {
    protocol: application?.protocol,
    'came as': wishes.cameAs,
    'asked for, and not allowed': wishes.declined?.length ? wishes.declined : undefined,
    'wanted claims': wishes.wantedClaims,
    'home realm': wishes.homeRealm,
    "login hint's domain": domainOf(wishes.loginHint ?? ''),
    'greatest age': demands.maxAge === undefined ? undefined : `${demands.maxAge / SECOND}s`,
    methods: demands.methods,
    passive: demands.passive ? 'yes' : undefined,
    'another account': wishes.chooseAgain ? 'yes' : undefined,
  });
}

export function noteHome(home: Home | undefined): void {
  if (!home) return note('home', 'step.choosing');
  // A message can choose only by plain words.
  note('home', 'step.home', { source: home.source, reason: home.reason.replace(/\W/, '_') });
}

export function noteSession(identity: Identity, isUsed: boolean): void {
  const verdict = isUsed ? 'step.sessionReused' : 'step.sessionUnfit';
  note('session', verdict, { subject: identity.subject }, factsOf(identity));
}

export function noteSignedIn(identity: Identity): void {
  const { subject, source } = identity;
  noteForLog({ subject });
  noteGrounds({ identity });
  noteProgress({ stage: 'release', source });
  note('identity', 'step.signedIn', { subject, source }, factsOf(identity));
}

/** The end of a sign-in that no application asked for. */
export function noteSessionOnly(): void {
  noteProgress({ isComplete: true });
  note('issued', 'step.sessionOnly');
}

function factsOf({ source, authentication }: Identity): Record<string, string> {
  return { source, method: authentication.method, time: formatInstant(authentication.time) };
}
