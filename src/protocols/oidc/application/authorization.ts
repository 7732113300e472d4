import { errors, interactionPolicy, type KoaContextWithOIDC } from 'oidc-provider';
import type { Code } from '../../../base/errors/codes.js';
import { mismatch, type Refusal } from '../../../base/errors/refusal.js';
import { publicDescription } from '../../../base/http/pages.js';
import { tagsIn } from '../../../base/languages/tags.js';
import { SECOND } from '../../../base/text/time.js';
import { visitOf } from '../../../realms/visit.js';
import { OFFLINE } from '../../../sessions/permissions.js';
import { sessionIndex } from '../../../sessions/session.js';
import type { SignInFlow } from '../../../sign-in/flow.js';
import type { SignInRequest } from '../../../sign-in/sign-in-request.js';
import { authenticationMembers } from '../../../sts/formats/jwt-writer.js';
import { allOf, wantedClaims } from './asked-claims/asked-part.js';
import { claimsRequestOf } from './asked-claims/claims-parameter.js';
import { type AskedGrant, grantFor } from './asked-grant.js';
import { type Approval, Decision, type OidcReply } from './decision.js';
import type { Grants } from './grants.js';
import { applicationOf, hookStateOf } from './hook-state.js';
import { allowInteraction, lendSession } from './library-internals.js';
import { parameter } from './parameters.js';
import { closePushedRequest, describeArrival, plainQueryOf } from './requests/arrival.js';
import { declinedScopes, OFFLINE_ACCESS, openIdScopes, settleOfflineAccess } from './scopes.js';
import { accountOf } from './token-contents.js';

const { Check, Prompt } = interactionPolicy;

const ERRORS: Partial<Record<Code, string>> = {
  login_required: 'login_required',
  freshness_unmet: 'login_required',
  subject_mismatch: 'login_required',
  consent_required: 'consent_required',
  method_unmet: 'unmet_authentication_requirements',
  idp_unknown: 'invalid_request',
  credentials_unchecked: 'temporarily_unavailable',
  peer_unavailable: 'temporarily_unavailable',
  store_unavailable: 'temporarily_unavailable',
  database_unavailable: 'temporarily_unavailable',
};

export const errorFor = (code: Code): string => ERRORS[code] ?? 'access_denied';

/**
 * The provider consults its interaction policy once it has found a browser's request valid, and
 * never for a request that a client pushes. Ours is one check: the sign-in flow.
 */
export function signInPolicy(flow: SignInFlow, grants: Grants): interactionPolicy.Prompt[] {
  const signIn = new Check('sign_in', 'the sign-in is not finished', (context) =>
    needsUser(context, flow, grants),
  );
  return [
    ...['login', 'consent', 'select_account'].map(promptForFlow),
    new Prompt({ name: 'sign_in' }, signIn),
  ];
}

/** A value of `prompt` that the provider accepts, and leaves to the flow. */
function promptForFlow(name: string): interactionPolicy.Prompt {
  const prompt = new Prompt({ name, requestable: true });
  prompt.checks.clear();
  return prompt;
}

async function needsUser(
  context: KoaContextWithOIDC,
  flow: SignInFlow,
  grants: Grants,
): Promise<boolean> {
  settleOfflineAccess(context);
  const state = hookStateOf(context);
  const answer = state.decision ?? (await flow.begin(visitOf(context.req), requestOf(context)));
  if (!(answer instanceof Decision)) {
    state.answer = answer;
    allowInteraction(context);
    return Check.REQUEST_PROMPT;
  }
  if ('refusal' in answer.outcome) throw protocolError(answer.outcome.refusal);
  await approve(context, answer.outcome, grants);
  return Check.NO_NEED_TO_PROMPT;
}

function askedMethods(context: KoaContextWithOIDC): readonly string[] {
  const essential = claimsRequestOf(context)?.essentialMethods;
  return essential ?? parameter(context, 'acr_values')?.split(' ').filter(Boolean) ?? [];
}

export function requestOf(context: KoaContextWithOIDC): SignInRequest<OidcReply> {
  const { prompts, requestParamScopes: scopes, resourceServers = {}, entities } = context.oidc;
  const maxAge = prompts.has('login') ? '0' : parameter(context, 'max_age');
  const apiScopes = Object.values(resourceServers).flatMap(({ scope }) =>
    scope.split(' ').filter((one) => scopes.has(one)),
  );
  const claims = claimsRequestOf(context);
  const askedSubject = (entities.IdTokenHint?.payload.sub as string | undefined) ?? claims?.subject;
  const { arrival } = hookStateOf(context);
  const { isSelfRegistered } = applicationOf(context);
  // No admin has said which API is this client's business, so the user is told.
  const audiences = isSelfRegistered
    ? Object.values(resourceServers).flatMap(({ audience }) => audience ?? [])
    : [];
  return {
    application: {
      id: parameter(context, 'client_id') ?? '',
      protocol: 'oidc',
      destination: isSelfRegistered ? parameter(context, 'redirect_uri') : undefined,
      reply: {
        query: plainQueryOf(context),
        arrival,
        askedSubject,
        audiences: Object.keys(resourceServers),
        essentialMethods: claims?.essentialMethods,
      },
    },
    demands: {
      maxAge: maxAge === undefined ? undefined : Number(maxAge) * SECOND,
      passive: prompts.has('none'),
      methods: visitOf(context.req).realm.methods.meeting(askedMethods(context)),
    },
    homeRealm: parameter(context, 'whr'),
    loginHint: parameter(context, 'login_hint'),
    languages: tagsIn(parameter(context, 'ui_locales')),
    chooseAgain: prompts.has('select_account'),
    consentAgain: prompts.has('consent'),
    declined: declinedScopes(context, [...openIdScopes(context), ...apiScopes]),
    cameAs: arrival && describeArrival(arrival),
    wantedClaims: wantedClaims(
      applicationOf(context),
      [...openIdScopes(context), ...apiScopes],
      allOf(claims?.names),
    ),
    permissions: [...(scopes.has(OFFLINE_ACCESS) ? [OFFLINE] : []), ...audiences, ...apiScopes],
  };
}

function protocolError(refusal: Refusal): Error {
  return new errors.CustomOIDCProviderError(errorFor(refusal.code), publicDescription(refusal));
}

export function askedGrantOf(context: KoaContextWithOIDC): AskedGrant {
  const { resourceServers = {}, requestParamScopes: asked, prompts } = context.oidc;
  const scopes = openIdScopes(context);
  const granted = (scope: string): string =>
    scope
      .split(' ')
      .filter((one) => asked.has(one))
      .join(' ');
  const resources = Object.fromEntries(
    Object.entries(resourceServers).map(([name, { scope }]) => [name, granted(scope)]),
  );
  const ofApis = Object.values(resources).flatMap((scope) => scope.split(' '));
  return {
    scope: scopes.join(' '),
    resources,
    methods: askedMethods(context),
    terms: {
      isOffline: scopes.includes(OFFLINE_ACCESS),
      wasPrompted: prompts.has('consent'),
      declined: declinedScopes(context, [...scopes, ...ofApis]),
      named: claimsRequestOf(context)?.names,
    },
  };
}

/** Stores the grant, and lets the provider answer from it. */
async function approve(
  context: KoaContextWithOIDC,
  { release, session, apis }: Approval,
  grants: Grants,
): Promise<void> {
  const { application, identity, subject: accountId } = release;
  if (context.oidc.client?.clientId !== application.id) {
    throw mismatch('internal_error', 'client', application.id, context.oidc.client?.clientId);
  }

  const asked = askedGrantOf(context);
  const payload = grantFor(release, asked);
  await grants.create(release, session, payload, asked.terms);
  await closePushedRequest(context);
  Object.assign(hookStateOf(context), { release, apis, named: asked.terms.named });
  lendSession(context, {
    account: accountOf(context, accountId),
    grant: new context.oidc.provider.Grant(payload),
    sid: sessionIndex(session, application.id),
    ...authenticationMembers(release.realm.methods, identity.authentication, asked.methods),
  });
}
