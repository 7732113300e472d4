import { isSafeUrl, withQuery } from '../../base/http/addresses.js';
import { carryCertificate, SHA1_ADVICE } from './certificates.js';
import { type Advice, BeanDraft } from './draft.js';
import type { Settings } from '../draft.js';
import type { Inputs } from './inputs.js';
import { Variable } from '../realm-yaml.js';
import { type Bean, realmOf } from './spring-beans.js';
import { PROTOCOLS } from './uris.js';

const KNOWN = `realm url protocol name description issuer certificate federationType trustType
  parameters`.split(/\s+/);

const KNOWN_PARAMETERS =
  `home.realm.propagation sign.request require.keyinfo client.id client.secret
  token.endpoint scope jwks.uri subject.claim signature.algorithm`.split(/\s+/);

const ADVICE: Advice = {
  cacheTokens: [false, 'its users get a session here, like all others'],
  logo: ['always', 'the chooser shows names only'],
};

const PARAMETER_ADVICE: Advice = {
  'require.signed.assertions': [false, 'have it sign its assertions or its responses'],
  'require.known.issuer': [false, 'the issuer is always compared with entityId'],
  'support.base64.encoding': [false, 'have it use the standard POST binding'],
  'support.deflate.encoding': [true, 'have it post its responses, and not deflate them'],
  'claims.handler': ['always', 'no Java runs here; write rules under claims'],
  'api.endpoint': ['always', "the preset has Facebook's addresses; for another, set profileUrl"],
};

export interface TrustedIdpContext {
  readonly id: string;
  readonly realmName: string;
  readonly inputs: Inputs;
  /** The realm's name in Fediz, where that is not its issuer. */
  readonly knownAs?: string;
  readonly replyPath: string;
}

export function draftTrustedIdp(bean: Bean, context: TrustedIdpContext): BeanDraft {
  const { id, replyPath } = context;
  const draft = new BeanDraft(`trusted IdP ${id}`);
  const protocol = PROTOCOLS.get(bean.get('protocol')?.text.trim() ?? '');
  if (!protocol) draft.block(bean, 'its protocol is not known; set wsfed, saml, oidc or oauth2');
  const isClient = protocol === 'oidc' || protocol === 'oauth2';
  draft.settings = {
    id,
    name: draft.text(bean.get('description') ?? bean.get('name')),
    protocol,
    alias: draft.text(bean.require('realm')),
    replyPath,
    ...(protocol === 'wsfed' && wsFedSettings(draft, bean)),
    ...(protocol === 'saml' && samlSettings(draft, bean)),
    ...(protocol === 'oidc' && oidcSettings(draft, bean)),
    ...(protocol === 'oauth2' && facebookSettings(draft, bean)),
    ...(isClient ? clientSettings : signerSettings)(draft, bean, context),
    // Fediz takes whoever comes by the code flow for a local user.
    federation: federationOf(draft, bean, isClient),
  };
  const trustType = bean.get('trustType');
  if (trustType?.text === 'INDIRECT_TRUST')
    draft.note(
      trustType,
      "only the certificate itself is trusted; if it is a CA's, use the setting ca",
    );
  draft.noteOthers(bean, KNOWN, ADVICE);
  draft.noteOthers(bean.get('parameters'), KNOWN_PARAMETERS, PARAMETER_ADVICE);
  return draft;
}

const parameter = (bean: Bean, name: string): Bean | undefined => bean.get('parameters')?.get(name);

const isOn = (bean: Bean, name: string): boolean =>
  (parameter(bean, name)?.text.toLowerCase() ?? 'true') === 'true';

function wsFedSettings(draft: BeanDraft, bean: Bean): Settings {
  const [url = '', whr] = [draft.url(bean.require('url')), realmOf(bean)];
  const sendsWhr = isOn(bean, 'home.realm.propagation') && isSafeUrl(url);
  return {
    entityId: issuerOf(draft, bean, whr),
    signInUrl: sendsWhr ? withQuery(url, { whr }) : url,
  };
}

function samlSettings(draft: BeanDraft, bean: Bean): Settings {
  const signInUrl = draft.url(bean.require('url'));
  return {
    entityId: issuerOf(draft, bean, signInUrl),
    signInUrl,
    signRequests: isOn(bean, 'sign.request'),
    nameIdFormat: 'persistent',
  };
}

function issuerOf(draft: BeanDraft, bean: Bean, guess: string | undefined): string | undefined {
  draft.note(
    bean.get('issuer') ?? bean,
    "Fediz did not compare issuers exactly; check that entityId is the Issuer in its tokens (another Fediz writes its STS's name there)",
  );
  return draft.text(bean.get('issuer')) ?? guess;
}

function signerSettings(
  draft: BeanDraft,
  bean: Bean,
  { id, inputs, knownAs }: TrustedIdpContext,
): Settings {
  const [certificate, file] = [bean.get('certificate'), `trusted-idp-${id}.pem`];
  if (!certificate)
    draft.block(bean, `it has no certificate; save one as ${file} in the realm's folder`);
  draft.note(certificate ?? bean, SHA1_ADVICE);
  return {
    knownAs,
    certificates: certificate
      ? carryCertificate(draft, file, certificate, inputs.certificates)
      : [file],
  };
}

function oidcSettings(draft: BeanDraft, bean: Bean): Settings {
  const [issuer, keys] = [bean.get('issuer'), parameter(bean, 'jwks.uri')];
  if (!issuer)
    draft.block(bean, 'its issuer is not in the files; set issuer to the iss of its ID tokens');
  if (!keys)
    draft.note(
      bean.get('certificate') ?? bean,
      'its keys are read from a key set, not a certificate; set jwksUrl, unless it offers discovery',
    );
  return {
    issuer: draft.url(issuer) ?? '',
    authorizationUrl: draft.url(bean.require('url')),
    tokenUrl: draft.url(parameter(bean, 'token.endpoint')),
    jwksUrl: draft.url(keys),
    clientAuthentication: 'basic',
    scopes: draft.text(parameter(bean, 'scope'))?.split(/\s+/) ?? ['openid'],
    subjectClaim: draft.text(parameter(bean, 'subject.claim')) ?? 'preferred_username',
  };
}

function facebookSettings(draft: BeanDraft, bean: Bean): Settings {
  return {
    preset: 'facebook',
    authorizationUrl: draft.url(bean.require('url')),
    tokenUrl: draft.url(parameter(bean, 'token.endpoint')),
    scopes: draft.text(parameter(bean, 'scope'))?.split(/[\s,]+/) ?? ['email'],
    subjectClaim: draft.text(parameter(bean, 'subject.claim')) ?? 'email',
  };
}

function clientSettings(
  draft: BeanDraft,
  bean: Bean,
  { id, realmName }: TrustedIdpContext,
): Settings {
  const variable = `SECRET_${realmName}_${id}`.toUpperCase().replace(/\W/g, '_');
  draft.block(
    parameter(bean, 'client.secret') ?? bean,
    `its client secret is not copied; put it in the environment variable ${variable}`,
  );
  return {
    clientId: draft.text(bean.require('parameters').require('client.id')),
    clientSecret: new Variable(variable),
  };
}

function federationOf(draft: BeanDraft, bean: Bean, isAlwaysLocal: boolean): string {
  const type = bean.get('federationType');
  if (isAlwaysLocal || type?.text === 'FEDERATE_IDENTITY') {
    draft.note(
      type ?? bean,
      "it can sign in as any local user whose name it sends; narrow that with username, and put any identity mapper of the STS's realms.xml there",
    );
    return 'identity';
  }
  draft.note(
    type ?? bean,
    "its users' subjects now start with its id, and roles are not taken; write the claims mapper of the STS's realms.xml as rules under claims",
  );
  return 'claims';
}
