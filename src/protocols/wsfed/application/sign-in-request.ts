import { Refusal } from '../../../base/errors/refusal.js';
import type { Parameters } from '../../../base/http/parameters.js';
import { MINUTE } from '../../../base/text/time.js';
import { ns } from '../../../base/xml/namespaces.js';
import { parseXml } from '../../../base/xml/parse.js';
import type { Description } from '../../../metadata/description.js';
import { identifierMeant } from '../../../realms/identifiers.js';
import type { Realm } from '../../../realms/realm.js';
import type { SignInRequest } from '../../../sign-in/sign-in-request.js';
import { isBearerKeyType, tokenTypeNamed } from '../../../sts/token-response.js';
import type { TokenType } from '../../../sts/token.js';
import type { WsFedApplication } from '../settings.js';
import { replyAddress } from './reply-address.js';

export interface WsFedReply {
  readonly url: string;
  readonly context?: string;
  /** Which of its `identifiers` the application has called itself by. */
  readonly identifier?: string;
  readonly tokenType?: TokenType;
  /** The token is to be bound to the certificate that the user signs in with. */
  readonly wantsKey?: boolean;
  readonly askedMethods: readonly string[];
}

/** WS-Federation 1.2, 13.2.1 and 13.2.2 */
export function readSignInRequest(
  realm: Realm,
  parameters: Parameters,
  application: WsFedApplication,
  peer: Description,
): SignInRequest<WsFedReply> {
  const url = replyAddress(application, peer, parameters.get('wreply'));
  if (parameters.get('wreqptr') && !parameters.get('wreq'))
    throw new Refusal('request_invalid', 'wreqptr is never fetched; send wreq');
  const askedMethods = [parameters.get('wauth') ?? []].flat();
  const reply = {
    url,
    context: parameters.get('wctx'),
    identifier:
      application.identifiers &&
      identifierMeant(realm, application, peer.entityId, parameters.require('wtrealm')),
    ...askedToken(parameters.get('wreq')),
    askedMethods,
  };
  return {
    application: { id: application.id, protocol: application.protocol, reply },
    demands: {
      maxAge: maxAgeOf(parameters.get('wfresh')),
      methods: realm.methods.meeting(askedMethods),
    },
    // Microsoft 365 sends the second.
    loginHint: parameters.get('login_hint') ?? parameters.get('username'),
  };
}

function maxAgeOf(wfresh: string | undefined): number | undefined {
  if (wfresh === undefined) return undefined;
  if (!/^\d{1,9}$/.test(wfresh))
    throw new Refusal('request_invalid', 'wfresh must be a whole number of minutes');
  return Number(wfresh) * MINUTE;
}

function askedToken(wreq: string | undefined): Pick<WsFedReply, 'tokenType' | 'wantsKey'> {
  if (wreq === undefined) return {};
  const { root } = parseXml(wreq);
  if (!root.is('trust:RequestSecurityToken', 't:RequestSecurityToken'))
    throw root.malformed('is not a token request');
  const keyType = root.optional('trust:KeyType', 't:KeyType')?.text.trim();
  const wantsKey = keyType === `${ns.trust}/PublicKey` || keyType === `${ns.t}/PublicKey`;
  if (keyType && !wantsKey && !isBearerKeyType(keyType)) {
    throw new Refusal(
      'token_type_unsupported',
      `the key type ${keyType}; a browser gets a bearer token, or one bound to its certificate`,
    );
  }
  const tokenType = root.optional('trust:TokenType', 't:TokenType')?.text.trim();
  return { tokenType: tokenType ? tokenTypeNamed(tokenType) : undefined, wantsKey };
}
