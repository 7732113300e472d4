import type { KoaContextWithOIDC, UnknownObject } from 'oidc-provider';
import type { Fields } from '../../../base/http/addresses.js';
import { noteWishes } from '../../../base/http/language-choice.js';
import { handOver } from '../../../base/http/pages.js';
import { tagsIn } from '../../../base/languages/tags.js';
import type { RealmKeys } from '../../../keys/keyring.js';
import { displayName } from '../../../peers/peer.js';
import type { Realm } from '../../../realms/realm.js';
import type { Application } from '../../../realms/schema/application.js';
import { visitOf } from '../../../realms/visit.js';
import { framersOf } from '../../../sign-in/framing.js';
import { adfsAccessTokens, answerAsAdfs } from './adfs-answers.js';
import { COOKIE_NAMES, sendOurAnswers } from './answers.js';
import { TokenEndpoints, withJwtSetAside } from './apis/endpoints.js';
import { signInPolicy } from './authorization.js';
import { proofCheck, withAssertionAsSecret } from './client-proof/proof-check.js';
import { configurationFor } from './configuration.js';
import type { Dispatch } from './decision.js';
import { correctDeviceAnswers } from './device/device-feature.js';
import { announceClaims } from './discovery.js';
import { logTo, type ProviderError, refusalOf } from './events.js';
import { registerGrantTypes } from './grant-types.js';
import { applicationOf, hookStateOf } from './hook-state.js';
import { readHint } from './id-token-hint.js';
import { baseFor, issuerOf } from './issuer.js';
import { largeFormOf, readLargeForms } from './large-forms.js';
import { takeLastSteps } from './last-steps.js';
import {
  checkHintsBy,
  checkReplyUrlsBy,
  checkSecretsBy,
  providerWithFormPost,
  takeFormsFrom,
  unmaskClaims,
} from './library-internals.js';
import { checkedForm } from './parameter-limits.js';
import { keepErrorsFromStrangers } from './registration/unsent-errors.js';
import { isRegistered } from './reply-urls.js';
import type { Services } from './services.js';
import { storageFor } from './storage.js';
import { tokenContents } from './token-contents.js';
import { toleratedForm, tolerateForms } from './tolerance.js';

export function createProvider(
  realm: Realm,
  keys: RealmKeys,
  applications: readonly Application[],
  services: Services,
): Dispatch {
  const { flow, grants, gate, peers, audit } = services;
  const issuer = new URL(issuerOf(realm));
  const contents = tokenContents(realm, gate, services.apis);
  const Provider = providerWithFormPost(formPost(realm));
  const provider = new Provider(issuer.href, {
    ...configurationFor(realm, keys, applications),
    ...contents,
    ...(realm.addresses && { formats: adfsAccessTokens(realm) }),
    // The provider's sessions and interactions are not stored, and its cookies are not sent.
    ttl: { ...contents.ttl, Session: 1, Interaction: 1 },
    cookies: { names: COOKIE_NAMES },
    adapter: storageFor(realm, services),
    // The flow's own answer takes the place of the redirect to this address.
    interactions: { policy: signInPolicy(flow, grants), url: () => realm.url },
    renderError: async (context, out, error) => {
      if (context.oidc?.route !== 'authorization') return void (context.body = out);
      const state = hookStateOf(context);
      const refusal = state.failure ?? refusalOf(context, error as ProviderError);
      const visit = visitOf(context.req);
      noteWishes(visit.request, tagsIn([context.query.ui_locales].flat()[0]));
      state.answer = await services.waysOn.page(visit, refusal, state.application?.id);
    },
  });
  checkHintsBy(provider, (hint, clientId) => readHint(hint, clientId, issuer.href, keys));
  checkSecretsBy(provider, proofCheck(realm, services));
  checkReplyUrlsBy(provider, (context, address) => isRegistered(applicationOf(context), address));
  takeFormsFrom(provider, (context, read) =>
    withAssertionAsSecret(context, {
      client_id: hookStateOf(context).publicClientId,
      ...withJwtSetAside(
        context,
        toleratedForm(context, checkedForm(largeFormOf(context) ?? read)),
      ),
    }),
  );
  unmaskClaims(provider);
  registerGrantTypes(provider, realm, services);
  logTo(audit, realm, provider);
  provider.use(sendOurAnswers);
  provider.use(keepErrorsFromStrangers(provider, services.waysOn));
  provider.use(takeLastSteps(provider));
  provider.use(new TokenEndpoints(realm, services).middleware);
  provider.use(announceClaims(realm, peers));
  if (realm.addresses) provider.use(answerAsAdfs(realm));
  provider.use(correctDeviceAnswers(realm));
  provider.use(tolerateForms);
  provider.use(readLargeForms);
  provider.proxy = true;
  const handle = provider.callback();

  return (request, response, path) => {
    // The provider builds its addresses from these. They come from the realm, never from a client.
    request.headers['x-forwarded-host'] = issuer.host;
    request.headers['x-forwarded-proto'] = issuer.protocol.slice(0, -1);
    const { pathname: baseUrl } = new URL(baseFor(visitOf(request), path));
    Object.assign(request, { url: path, baseUrl, originalUrl: undefined });
    return handle(request, response);
  };
}

/** Our `form_post` page, which keeps to our content security policy. */
function formPost(realm: Realm) {
  return (context: KoaContextWithOIDC, url: string, fields: UnknownObject): void => {
    const application = applicationOf(context);
    const label = displayName(application);
    const framers = framersOf(application, url, application.replyUrls);
    hookStateOf(context).answer = handOver(realm, { label, url, framers }, fields as Fields);
  };
}
