import { Injectable } from '@nestjs/common';
import { mismatch } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import { type Answer, redirect } from '../../../base/http/answer.js';
import { MAX_BODY_BYTES, type Parameters } from '../../../base/http/parameters.js';
import { MINUTE } from '../../../base/text/time.js';
import { type Document, parseMessage } from '../../../base/xml/parse.js';
import type { Trust } from '../../../base/xml/verify.js';
import { Keyring } from '../../../keys/keyring.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import { methodAt } from '../../../peers/method-names.js';
import type { Realm } from '../../../realms/realm.js';
import type { TrustedIdpAdapter, UpstreamRequest, Vouched } from '../../../sign-in/adapters.js';
import type { VerifiedStatement } from '../../../sts/incoming-gate.js';
import type { Presentation } from '../../../sts/token-checks.js';
import { requestedToken } from '../../../sts/token-response.js';
import { addressFor, nameAt } from '../../../trusted-idps/addresses.js';
import { IdpTokens } from '../../../trusted-idps/idp-tokens.js';
import { actionOf, SIGN_IN } from '../actions.js';
import { checkIsNoFault } from '../fault.js';
import { applicationMetadata } from '../metadata.js';
import type { WsFedIdp } from '../settings.js';

const SIGN_OUT_PREFIX = 'wsignout';

@Injectable()
export class WsFedIdpAdapter implements TrustedIdpAdapter<WsFedIdp, null> {
  readonly protocol = 'wsfed';
  readonly conveys = ['maxAge'] as const;

  constructor(
    private readonly descriptions: Descriptions,
    private readonly tokens: IdpTokens,
    private readonly keyring: Keyring,
  ) {}

  async start(
    realm: Realm,
    idp: WsFedIdp,
    { state, demands, loginHint }: UpstreamRequest,
  ): Promise<{ answer: Answer; pending: null }> {
    const { endpoints } = await this.descriptions.describe(realm, idp);
    const [method] = demands.methods ?? [];
    const url = withQuery(endpoints[0].url, {
      wa: SIGN_IN,
      wtrealm: nameAt(realm, idp),
      wreply: addressFor(realm, idp, 'callback'),
      wctx: state,
      wfresh:
        demands.maxAge === undefined ? undefined : String(Math.floor(demands.maxAge / MINUTE)),
      wauth: method && methodAt(realm, idp, method, 'classic'),
      login_hint: loginHint,
    });
    return { answer: redirect(url), pending: null };
  }

  isSignOut(message: Parameters): boolean {
    return actionOf(message)?.startsWith(SIGN_OUT_PREFIX) ?? message.encoded === '';
  }

  stateOf(reply: Parameters): string | undefined {
    return reply.get('wctx');
  }

  async finish(realm: Realm, idp: WsFedIdp, reply: Parameters): Promise<Vouched> {
    const action = actionOf(reply) ?? SIGN_IN;
    if (action !== SIGN_IN) throw mismatch('idp_reply_invalid', 'wa', SIGN_IN, action);
    const document = await parseMessage(reply.require('wresult', MAX_BODY_BYTES));
    checkIsNoFault(document.root);
    const content = requestedToken(document.root);
    const token = await this.tokens.admit(
      realm,
      idp,
      typeof content === 'string' ? content : document,
      {
        audience: nameAt(realm, idp),
        recipient: addressFor(realm, idp, 'callback'),
      },
    );
    return { statement: token.statement };
  }

  async presented(
    realm: Realm,
    idp: WsFedIdp,
    token: Document | string,
    presentation: Presentation,
  ): Promise<VerifiedStatement> {
    return (await this.tokens.admit(realm, idp, token, presentation)).statement;
  }

  async trust(realm: Realm, idp: WsFedIdp): Promise<Trust> {
    return this.descriptions.trust(realm, idp);
  }

  async metadata(realm: Realm, idp: WsFedIdp): Promise<Answer> {
    return applicationMetadata(
      realm,
      await this.keyring.of(realm),
      nameAt(realm, idp),
      addressFor(realm, idp, 'callback'),
    );
  }
}
