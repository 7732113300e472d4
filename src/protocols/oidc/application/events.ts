import type { default as Provider, errors, KoaContextWithOIDC } from 'oidc-provider';
import type { Code } from '../../../base/errors/codes.js';
import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import type { Audit } from '../../../base/log/audit.js';
import type { Realm } from '../../../realms/realm.js';
import type { OidcApplication } from '../settings.js';
import { GRANT_TYPES } from './clients.js';
import { hookStateOf } from './hook-state.js';
import { atLast } from './last-steps.js';
import { notAllowed, OAuthRefusal } from './oauth-errors.js';
import { parameter } from './parameters.js';
import { declinedScopes } from './scopes.js';

export type ProviderError = errors.OIDCProviderError;

const CODES = new Map<string, Code>([
  ['invalid_request_object', 'request_object_invalid'],
  ['invalid_request_uri', 'pushed_request_unknown'],
]);

/** A device that waits for its user hears one of these every few seconds. */
const ROUTINE = new Set(['authorization_pending', 'slow_down']);

export function logTo(audit: Audit, realm: Realm, provider: Provider): void {
  const facts = (context: KoaContextWithOIDC): Record<string, string | undefined> => ({
    realm: realm.id,
    application: context.oidc?.client?.clientId ?? hookStateOf(context).application?.id,
  });
  const refused = (context: KoaContextWithOIDC, error: ProviderError): void => {
    // The flow logs its own refusals.
    if (error.name !== 'CustomOIDCProviderError' && !ROUTINE.has(error.error))
      hookStateOf(context).refusal = audit.refused(refusalOf(context, error), facts(context));
  };
  provider.on('authorization.error', refused);
  provider.on('pushed_authorization_request.error', refused);
  provider.on('device_authorization.error', refused);
  provider.on('grant.error', refused);
  provider.on('userinfo.error', refused);
  provider.on('introspection.error', refused);
  provider.on('revocation.error', refused);
  provider.on('server_error', (context, error) => {
    hookStateOf(context).failure = audit.refused(error, facts(context));
  });
  provider.on('grant.success', (context) => {
    const grant = String(context.oidc.params?.grant_type);
    const subject = hookStateOf(context).release?.identity.subject;
    const given = (context.body as { scope?: string }).scope?.split(' ') ?? [];
    const declined = declinedScopes(context, given).join(' ') || undefined;
    atLast(context, () =>
      audit.record('token', { ...facts(context), protocol: 'oidc', grant, subject, declined }),
    );
  });
}

/** One of the provider's errors, under our own code. */
export function refusalOf(context: KoaContextWithOIDC, error: ProviderError): Refusal {
  if (error instanceof OAuthRefusal) return error.refusal;
  if (error.cause instanceof OAuthRefusal) return error.cause.refusal;
  const { application } = hookStateOf(context);
  const detail = [error.error, error.error_description, error.error_detail]
    .filter(Boolean)
    .join(': ');
  if (error.name === 'InvalidRedirectUri')
    return mismatch(
      'reply_url_unregistered',
      'reply address',
      application?.replyUrls,
      context.oidc.params?.redirect_uri,
    );
  if (application?.enabled === false) return new Refusal('application_disabled', detail);
  if (error.error === 'invalid_client')
    return application
      ? new Refusal('credentials_invalid', detail, 'client.unproved')
      : unknownClient(context, detail);
  const grant = grantAskedBy(context);
  if (application && grant && !application.grants.includes(grant))
    return notAllowed('grant', application.grants, grant);
  if (detail.includes('provided twice')) return new Refusal('parameter_repeated', detail);
  if (/dpop|\bjkt\b/i.test(detail)) return new Refusal('dpop_proof_invalid', detail);
  return new Refusal(CODES.get(error.error) ?? 'request_invalid', detail);
}

function unknownClient(context: KoaContextWithOIDC, detail: string): Refusal {
  const hint = hookStateOf(context).assertion
    ? "; with no client_id, an assertion's sub names the client, so a workload must send its client_id"
    : '';
  return new Refusal('application_unknown', detail + hint);
}

/** By its name in the realm file. */
function grantAskedBy(context: KoaContextWithOIDC): OidcApplication['grants'][number] | undefined {
  if (context.oidc.route === 'device_authorization') return 'device_code';
  const names = Object.keys(GRANT_TYPES) as OidcApplication['grants'];
  return names.find((name) => GRANT_TYPES[name] === parameter(context, 'grant_type'));
}
