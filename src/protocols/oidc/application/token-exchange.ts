import type { KoaContextWithOIDC } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Realm } from '../../../realms/realm.js';
import type { Application } from '../../../realms/schema/application.js';
import { checkEnabled } from '../../../sts/outgoing-gate.js';
import type { Audiences } from '../../../token-requests/audiences.js';
import { type Caller, checkDelegate, tokenCaller } from '../../../token-requests/callers.js';
import { checkStaysBound } from './apis/subject-tokens.js';
import { responseWith, standingOf, typeNamed } from './exchanged-tokens.js';
import { OAuthRefusal, refusingAs } from './oauth-errors.js';
import { parameter } from './parameters.js';
import type { Services } from './services.js';

export const TARGET_PARAMETERS = ['audience', 'resource'];

export const EXCHANGE_PARAMETERS = [
  ...TARGET_PARAMETERS,
  'subject_token',
  'subject_token_type',
  'actor_token',
  'actor_token_type',
  'requested_token_type',
  'scope',
];

/** RFC 8693: converts a token, or gets a delegate one for another application. */
export async function exchangeToken(
  context: KoaContextWithOIDC,
  realm: Realm,
  { id }: Application,
  services: Services,
): Promise<object> {
  const { tokenRequests, audiences } = services;
  // To ignore it would hand a token with every claim to a client that asked for less.
  if (parameter(context, 'scope')) {
    const refusal = new Refusal('request_invalid', 'exchanged tokens have claims, and no scopes');
    throw new OAuthRefusal('invalid_scope', refusal);
  }
  const askedType = parameter(context, 'requested_token_type');
  const type = askedType === undefined ? undefined : typeNamed(askedType);
  const client: Caller = { party: { application: id } };
  const subject = await standingOf(context, realm, 'subject', services);
  const hasActor = parameter(context, 'actor_token') ?? parameter(context, 'actor_token_type');
  const actor = hasActor
    ? tokenCaller(await standingOf(context, realm, 'actor', services))
    : undefined;

  const { target, appliesTo, isConversion } = await refusingAs('invalid_target', async () => {
    const target =
      (await namedTarget(context, realm, audiences)) ??
      (await audiences.withId(realm, subject.applicationId));
    if (!target) throw new Refusal('parameter_missing', 'audience or resource is missing');
    checkEnabled(target);
    const isConversion = !actor && !subject.atApi && target.id === subject.applicationId;
    // An application may convert its own tokens. All else is for the target's delegates.
    if (!isConversion || target.id !== id) checkDelegate(target, client.party);
    if (actor) checkDelegate(target, actor.party);
    const appliesTo = await audiences.audienceOf(realm, target);
    checkStaysBound(subject, target, appliesTo);
    return { target, appliesTo, isConversion };
  });

  const request = {
    appliesTo,
    type: type ?? (target.protocol === 'oidc' ? 'jwt' : undefined),
  };
  const token = isConversion
    ? await tokenRequests.convert(realm, client, subject, request)
    : await tokenRequests.delegate(realm, actor ?? client, subject, 'actor', request);
  return responseWith(token, askedType);
}

/** Never the realm: its token is the user's credential, which would open every application. */
async function namedTarget(
  { oidc }: KoaContextWithOIDC,
  realm: Realm,
  audiences: Audiences,
): Promise<Application | undefined> {
  const names = TARGET_PARAMETERS.flatMap((key) => oidc.params?.[key] ?? []) as string[];
  let target: Application | undefined;
  for (const name of new Set(names)) {
    const named = await audiences.named(realm, name);
    if (!named) throw new Refusal('delegation_refused', 'no client gets a token for the realm');
    if (target && target.id !== named.id)
      throw new Refusal('request_invalid', 'a token is for one application');
    target = named;
  }
  return target;
}
