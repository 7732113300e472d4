import { isSafeUrl } from '../../base/http/addresses.js';
import { carryCertificate, SHA1_ADVICE } from './certificates.js';
import { type Advice, BeanDraft } from './draft.js';
import type { Settings } from '../draft.js';
import type { Inputs } from './inputs.js';
import type { Bean } from './spring-beans.js';
import { PROTOCOLS, TOKEN_TYPES } from './uris.js';

/** RFC 6761 keeps this name from ever resolving. */
const NO_ADDRESS = 'https://reply-address.invalid/';
const DEFAULT_LIFETIME = '1800';

const KNOWN = `realm protocol serviceDisplayName serviceDescription role tokenType lifeTime
  passiveRequestorEndpoint passiveRequestorEndpointConstraint logoutEndpoint
  logoutEndpointConstraint validatingCertificate`.split(/\s+/);

const ADVICE: Advice = {
  enableAppliesTo: [
    false,
    'every token names its audience, so have the application accept its own',
  ],
  policyNamespace: ['always', 'check that the application reads the AppliesTo that it now gets'],
  encryptionCertificate: ['always', 'Fediz never used it; to encrypt, set it and "encrypt: true"'],
};

export interface ApplicationContext {
  readonly id: string;
  readonly idp: Bean;
  readonly inputs: Inputs;
  /** The realm's name in Fediz, where that is not its issuer. */
  readonly knownAs?: string;
  /** From the command line. */
  readonly replyUrls: readonly string[];
}

export function draftApplication(bean: Bean, context: ApplicationContext): BeanDraft {
  const draft = new BeanDraft(`application ${context.id}`);
  const entityId = draft.text(bean.require('realm'));
  const protocol = PROTOCOLS.get(bean.require('protocol').text.trim());
  if (protocol !== 'wsfed' && protocol !== 'saml')
    draft.block(bean.require('protocol'), 'its protocol is not known; set wsfed or saml');
  const replyUrls = [
    ...context.replyUrls,
    ...addresses(draft, bean, 'passiveRequestorEndpoint', 'replyUrls'),
  ];
  if (replyUrls.length === 0) {
    draft.note(
      bean,
      `disabled, because it has no exact reply address; set replyUrls and enabled, or import again with --reply-url ${entityId}=URL`,
    );
  }
  draft.settings = {
    id: context.id,
    name: draft.text(bean.get('serviceDisplayName')),
    protocol,
    enabled: replyUrls.length > 0 && undefined,
    entityId,
    replyUrls: replyUrls.length > 0 ? [...new Set(replyUrls)] : [NO_ADDRESS],
    ...(protocol === 'saml' ? samlSettings : wsFedSettings)(draft, bean, context),
    tokenLifetime: lifetimeOf(draft, bean),
    claims: claimsOf(draft, bean, context.inputs),
  };
  draft.noteOthers(bean, KNOWN, ADVICE);
  return draft;
}

function wsFedSettings(
  draft: BeanDraft,
  bean: Bean,
  { idp, knownAs }: ApplicationContext,
): Settings {
  const named = bean.get('tokenType');
  const tokenType = named && TOKEN_TYPES.get(named.text.trim());
  if (named && !tokenType) draft.block(named, 'its token type is not known; set tokenType');
  const postLogoutUrls = addresses(draft, bean, 'logoutEndpoint', 'postLogoutUrls');
  return {
    postLogoutUrls: postLogoutUrls.length > 0 ? postLogoutUrls : undefined,
    confirmSignOut: idp.get('rpSingleSignOutConfirmation')?.isTrue ?? false,
    knownAs,
    tokenType,
    trustVersion: '1.3',
  };
}

function samlSettings(draft: BeanDraft, bean: Bean, { id, inputs }: ApplicationContext): Settings {
  const certificate = bean.get('validatingCertificate');
  const [logoutUrl] = addresses(draft, bean, 'logoutEndpoint', 'logoutUrl');
  if (!certificate) {
    draft.note(
      bean,
      'it has no validatingCertificate, so unsigned requests are accepted; to refuse them, set certificates and requireSignedRequests',
    );
    return { logoutUrl };
  }
  draft.note(certificate, SHA1_ADVICE);
  return {
    logoutUrl,
    certificates: carryCertificate(
      draft,
      `application-${id}.pem`,
      certificate,
      inputs.certificates,
    ),
    requireSignedRequests: true,
  };
}

/** The exact address, and the one that the pattern beside it spells out, if it does. */
function addresses(draft: BeanDraft, bean: Bean, property: string, setting: string): string[] {
  const pattern = bean.get(`${property}Constraint`);
  const spelled = pattern && spelledOutBy(pattern.text);
  if (pattern && !spelled) {
    draft.note(
      pattern,
      `the pattern ${pattern.text} is not carried over; put each address in use in ${setting}`,
    );
  }
  return [draft.url(bean.get(property)) ?? [], spelled ?? []].flat();
}

/** A bare dot is read as a dot, which can only be narrower than the pattern. */
function spelledOutBy(pattern: string): string | undefined {
  const [, body] = /^\^?((?:\\[^A-Za-z\d]|[^\\^$*+?()[\]{}|])+)\$?$/.exec(pattern) ?? [];
  const url = body?.replace(/\\(.)/g, '$1');
  return url && isSafeUrl(url) ? url : undefined;
}

function lifetimeOf(draft: BeanDraft, bean: Bean): string {
  const seconds = draft.text(bean.get('lifeTime')) ?? DEFAULT_LIFETIME;
  if (!/^[1-9]\d{0,7}$/.test(seconds))
    draft.block(
      bean.require('lifeTime'),
      'its lifeTime is not a number of seconds; set tokenLifetime',
    );
  return `${seconds}s`;
}

/** A claim that a rule names by a URI is sent under that URI. */
function claimsOf(draft: BeanDraft, application: Bean, { entities }: Inputs): unknown[] {
  return entities
    .filter(
      (one) => one.kind === 'ApplicationClaimEntity' && application.is(one.get('application')),
    )
    .map((request) => {
      const name = draft.text(request.require('claim').require('claimType'));
      return request.get('optional')?.isTrue ? name : { name, required: true };
    });
}
