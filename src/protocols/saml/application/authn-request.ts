import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import { formatInstant, MINUTE } from '../../../base/text/time.js';
import type { Element } from '../../../base/xml/element.js';
import type { Trust } from '../../../base/xml/verify.js';
import type { Comparison } from '../../../claims/methods.js';
import type { Description } from '../../../metadata/description.js';
import { replyEndpoint } from '../../../metadata/descriptions.js';
import { BINDINGS } from '../../../metadata/entity.js';
import { identifierMeant } from '../../../realms/identifiers.js';
import type { Realm } from '../../../realms/realm.js';
import type { SignInRequest } from '../../../sign-in/sign-in-request.js';
import { checkEnvelope, issuerOf, type Received, signedContent } from '../receive.js';
import { readScoping } from '../scoping.js';
import type { SamlApplication } from '../settings.js';
import { countsAsUnsigned } from '../unknown-signer.js';

const SIGNED_REQUEST_LIFETIME = 10 * MINUTE;
const COMPARISONS: readonly Comparison[] = ['exact', 'minimum', 'better', 'maximum'];

export interface SamlReply {
  readonly url: string;
  /** Absent when the sign-in started here. */
  readonly requestId?: string;
  readonly relayState?: string;
  /** Which of its `identifiers` the application has called itself by. */
  readonly identifier?: string;
  readonly askedFormat?: string;
  readonly askedQualifier?: string;
  readonly askedSubject?: string;
  readonly askedSubjectFormat?: string;
  readonly askedMethods?: readonly string[];
}

export interface Requester {
  readonly realm: Realm;
  readonly application: SamlApplication;
  readonly peer: Description;
  readonly trust: Trust;
  /** The address at which its request arrived. */
  readonly destination: string;
}

export async function readAuthnRequest(
  message: Received,
  requester: Requester,
): Promise<SignInRequest<SamlReply>> {
  const { realm, application, peer } = requester;
  const table = realm.methods;
  const { parameters } = message;
  consumerOf(message.document.root, peer);
  const request = await authenticated(message, requester);

  const context = request.optional('samlp:RequestedAuthnContext');
  const askedMethods = context?.children.map(({ text }) => text.trim()) ?? [];
  const methods = context && table.meeting(askedMethods, comparisonOf(context));
  const alsoMeeting = methods?.map((method) => table.onWire({ method }, 'context')) ?? [];
  const subject = subjectOf(request);
  const policy = request.optional('samlp:NameIDPolicy');
  const reply = {
    url: consumerOf(request, peer),
    requestId: requestIdOf(request),
    relayState: parameters.get('RelayState'),
    identifier:
      application.identifiers &&
      identifierMeant(realm, application, peer.entityId, issuerOf(request)),
    askedFormat: policy?.attribute('Format'),
    askedQualifier: policy?.attribute('SPNameQualifier'),
    askedSubject: subject?.text,
    askedSubjectFormat: subject?.attribute('Format'),
    askedMethods: [...askedMethods, ...alsoMeeting],
  };
  return {
    application: { id: application.id, protocol: application.protocol, reply },
    demands: {
      maxAge: request.flag('ForceAuthn') ? 0 : undefined,
      passive: request.flag('IsPassive'),
      methods,
      proxying: readScoping(request, peer.entityId),
    },
    homeRealm: parameters.get('whr'),
    loginHint: parameters.get('login_hint') ?? subject?.text.trim(),
  };
}

async function authenticated(
  message: Received,
  { realm, application, peer, trust, destination }: Requester,
): Promise<Element> {
  const covered = countsAsUnsigned(application, peer)
    ? undefined
    : await signedContent(message, trust);
  if (!covered && (application.requireSignedRequests || peer.signedRequests)) {
    throw new Refusal('signature_missing', `${application.id} must sign its requests`);
  }
  const request = covered ?? message.document.root;
  if (!request.is('samlp:AuthnRequest')) throw request.malformed('is not an AuthnRequest');
  if (!identifierMeant(realm, application, peer.entityId, issuerOf(request)))
    throw mismatch('issuer_mismatch', 'issuer', peer.entityId, issuerOf(request));
  checkEnvelope(request, destination, covered !== undefined);
  // Anyone can write an unsigned request afresh, so its age proves nothing.
  const issuedAt = request.requiredInstant('IssueInstant');
  if (covered && Math.abs(Date.now() - issuedAt) > SIGNED_REQUEST_LIFETIME) {
    throw new Refusal('request_expired', `the request was made at ${formatInstant(issuedAt)}`);
  }
  return request;
}

function consumerOf(request: Element, peer: Description): string {
  const index = request.attribute('AssertionConsumerServiceIndex');
  if (index !== undefined && !/^\d{1,5}$/.test(index))
    throw request.malformed('has a bad consumer index');
  const { url } = replyEndpoint(peer, {
    url: request.attribute('AssertionConsumerServiceURL'),
    index: index === undefined ? undefined : Number(index),
  });
  // No assertion may travel by redirect (SAML profiles 4.1.2). A toolkit that asks so takes a POST.
  const binding = request.attribute('ProtocolBinding');
  if (binding && binding !== BINDINGS.post && binding !== BINDINGS.redirect)
    throw mismatch('binding_unsupported', 'binding', BINDINGS.post, binding);
  return url;
}

function requestIdOf(request: Element): string {
  const id = request.required('ID');
  if (id.length > 256) throw request.malformed('has an ID of more than 256 characters');
  return id;
}

/** SAML core 3.4.1.4: no other user may be asserted, so a name that we cannot read is refused. */
function subjectOf(request: Element): Element | undefined {
  const subject = request.optional('saml:Subject');
  const unreadable = subject?.optional('saml:EncryptedID', 'saml:BaseID');
  if (unreadable) throw unreadable.malformed('cannot be read; send a NameID');
  return subject?.optional('saml:NameID');
}

function comparisonOf(context: Element): Comparison {
  const comparison = COMPARISONS.find(
    (known) => known === (context.attribute('Comparison')?.toLowerCase() ?? 'exact'),
  );
  if (!comparison) throw context.malformed('has a bad Comparison');
  return comparison;
}
