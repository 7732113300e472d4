import { z } from 'zod';
import { isSafeUrl } from '../../base/http/addresses.js';
import { type Application, applicationFields } from '../../realms/schema/application.js';
import { destination } from '../../realms/schema/marks.js';
import { presetField } from '../../realms/schema/preset.js';
import { trustedIdpFields } from '../../realms/schema/trusted-idp.js';
import { caCertificates, flag, listOf, reporter, url } from '../../realms/schema/values.js';
import { framedBy } from '../../sign-in/framing.js';
import { postLogoutUrls, signOut, withSignOutDefault } from '../../sign-out/settings.js';
import { foreseenBy, inToken } from '../../sts/as-sent.js';
import {
  checkClaimsFitJwt,
  checkTokenSettings,
  decryptionFields,
  encryptionFields,
} from '../../sts/token-fields.js';
import { clientFields, NEEDS_PKCE_OR_SECRET } from '../code-flow/client-fields.js';
import { apiFields, checkApiSettings, defaultGrants, grantsOf } from './application/apis/fields.js';
import { checkScopeSettings, scopeFields } from './application/asked-claims/scope-claims.js';
import { checkProofs, isConfidential, proofFields } from './application/client-proof/fields.js';
import { checkRefreshSettings, refreshFields } from './application/refresh-fields.js';
import { isNative, replyUrl } from './application/reply-urls.js';
import { checkRequestSettings, requestFields } from './application/requests/fields.js';
import {
  assertionFields,
  checkAssertionSettings,
  signsAssertions,
} from './trusted-idp/assertion-fields.js';
import { dialectFields } from './trusted-idp/dialect-fields.js';
import { issuerFor, TENANT } from './trusted-idp/issuers.js';
import { checkSharedSecret } from './trusted-idp/token-algorithms.js';

export const RESPONSE_TYPES = [
  'code',
  'id_token',
  'id_token token',
  'code id_token',
  'code token',
  'code id_token token',
] as const;

const CONFIDENTIAL_GRANTS = [
  'client_credentials',
  'token_exchange',
  'saml_bearer',
  'jwt_bearer',
] as const;

export const applicationSchema = z
  .strictObject({
    protocol: z.literal('oidc'),
    preset: presetField,
    ...applicationFields,
    framedBy,
    ...encryptionFields,
    ...proofFields,
    replyUrls: z
      .array(replyUrl)
      .default([])
      .describe("Its redirect URIs. A native application's may have a scheme of its own."),
    anyLoopbackPort: flag
      .optional()
      .describe(
        'A redirect URI with http on loopback may name any port. Default: true, unless it uses the implicit or hybrid flow.',
      ),
    postLogoutUrls: listOf(replyUrl).optional().describe(postLogoutUrls.description!),
    backchannelLogoutUrl: url.optional().describe('Where it takes logout tokens.'),
    caCertificates,
    frontchannelLogoutUrl: url
      .optional()
      .describe('Loaded in a frame at sign-out, with `iss` and `sid`.'),
    initiateLoginUrl: url
      .optional()
      .describe('With `idpInitiated`, where it starts a sign-in when told to.'),
    grants: z
      .array(z.enum(['authorization_code', 'refresh_token', 'device_code', ...CONFIDENTIAL_GRANTS]))
      .default(defaultGrants)
      .describe(
        'The grants that it may use at the token endpoint. An API with no reply URL has none by default. One that only stands for an API in `apis` needs none.',
      ),
    responseTypes: listOf(z.enum(RESPONSE_TYPES))
      .optional()
      .describe('Opts in to the implicit and hybrid flows. Default: `code`.'),
    ...apiFields,
    origins: listOf(url.transform((value) => new URL(value).origin))
      .optional()
      .describe('Origins whose scripts may call us. Default: those of `replyUrls`.'),
    ...refreshFields,
    ...requestFields,
    ...scopeFields,
  })
  .transform((written, context) => {
    const client = { ...written, grants: grantsOf(written) };
    const { grants, replyUrls } = client;
    const isPublic = !isConfidential(client);
    const report = reporter(context);
    const responseTypes =
      client.responseTypes ?? (grants.includes('authorization_code') ? ['code' as const] : []);
    if (responseTypes.length > 0 && replyUrls.length === 0)
      report(['replyUrls'], 'is missing; add it');
    // Any program on the device can claim a scheme or a port. A code is of no use to it; a token is.
    const isCodeOnly = responseTypes.every((type) => type === 'code');
    if (!isCodeOnly && replyUrls.some(isNative))
      report(
        ['responseTypes'],
        "may hold only code where a reply URL has a native application's scheme",
      );
    const confidential = CONFIDENTIAL_GRANTS.find((grant) => grants.includes(grant));
    if (confidential && isPublic)
      report(['grants'], `needs a clientSecret for ${confidential}, or else jwks or workloads`);
    const cannotRefresh = grants.includes('refresh_token') && !grants.includes('device_code');
    if (
      !grants.includes('authorization_code') &&
      (cannotRefresh || responseTypes.some((type) => type.includes('code')))
    ) {
      report(
        ['grants'],
        'must hold authorization_code for codes and refresh tokens, or device_code for the latter',
      );
    }
    if (client.framedBy && responseTypes.length === 0)
      report(['framedBy'], 'has no effect on a client that signs no user in');
    if (client.idpInitiated !== Boolean(client.initiateLoginUrl))
      report(['initiateLoginUrl'], 'and "idpInitiated: true" need each other');
    checkProofs(client, context);
    checkApiSettings({ ...client, isPublic }, context);
    checkRefreshSettings({ ...client, isPublic }, context);
    checkRequestSettings({ ...client, responseTypes }, context);
    checkScopeSettings({ ...client, responseTypes }, context);
    checkClaimsFitJwt(client, context);
    checkTokenSettings(client, context);
    return {
      ...client,
      responseTypes,
      isPublic,
      offlineAccess: client.offlineAccess ?? 'always',
      refreshRotation: client.refreshRotation ?? (isPublic ? 'lenient' : 'none'),
      origins: client.origins ?? replyUrls.filter(isSafeUrl).map((reply) => new URL(reply).origin),
      anyLoopbackPort: client.anyLoopbackPort ?? isCodeOnly,
    };
  })
  .transform(foreseenBy(async (release) => inToken(release, 'jwt')));

const hasSecret = (idp: { clientSecret?: string; secretKey?: object }): boolean =>
  Boolean(idp.clientSecret ?? idp.secretKey);

export const trustedIdpSchema = z
  .strictObject({
    protocol: z.literal('oidc'),
    ...trustedIdpFields,
    ...clientFields,
    ...assertionFields,
    ...decryptionFields,
    ...dialectFields,
    issuer: destination(url).describe(
      'Its issuer, exactly as its tokens spell it. Discovery starts here.',
    ),
    authorizationUrl: destination(url)
      .optional()
      .describe('Overrides discovery. With `tokenUrl` and `jwksUrl`, there is no discovery.'),
    tokenUrl: destination(url).optional().describe('Overrides discovery.'),
    jwksUrl: destination(url).optional().describe('Overrides discovery.'),
    userinfoUrl: destination(url).optional().describe('Overrides discovery.'),
    logoutUrl: url.optional().describe("Overrides discovery's `end_session_endpoint`."),
    signOut,
    userinfo: flag.default(true).describe('Also take claims from its userinfo endpoint.'),
  })
  .refine(({ userinfo, userinfoUrl }) => userinfo || !userinfoUrl, {
    path: ['userinfoUrl'],
    message: 'has no effect with "userinfo: false"',
  })
  .refine(({ issuer, tenants }) => tenants || !issuer.includes(TENANT), {
    path: ['tenants'],
    message: 'is missing; list the ids of the tenants whose users may sign in',
  })
  .refine(({ clientSecret, secretKey }) => !clientSecret || !secretKey, {
    path: ['clientSecret'],
    message: 'has no effect with secretKey; remove one',
  })
  .refine((idp) => idp.pkce || hasSecret(idp) || signsAssertions(idp), NEEDS_PKCE_OR_SECRET)
  .superRefine(checkAssertionSettings)
  .superRefine(checkSharedSecret)
  // Google's preset says how a secret is sent, whether or not there is one.
  .refine(
    (idp) =>
      !idp.clientAuthentication ||
      hasSecret(idp) ||
      signsAssertions(idp) ||
      idp.preset === 'google',
    {
      path: ['clientSecret'],
      message: 'is missing; add it, or secretKey for a provider that wants a signed secret',
    },
  )
  .transform((idp) => {
    // A client of one tenant must use that tenant's own endpoints.
    const [tenant, another] = idp.tenants ?? [];
    const issuer = tenant && !another ? issuerFor(idp.issuer, tenant) : idp.issuer;
    return {
      ...withSignOutDefault(idp),
      issuer,
      entityId: issuer.includes(TENANT) ? undefined : issuer,
      admitsOnly: { hd: idp.hostedDomains, tid: idp.tenants },
    };
  });

export type OidcApplication = z.output<typeof applicationSchema> &
  Pick<Application, 'isSelfRegistered' | 'isWaiting'>;
export type OidcIdp = z.output<typeof trustedIdpSchema>;
