import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import { type Answer, content, redirect } from '../../../base/http/answer.js';
import { publicDescription } from '../../../base/http/pages.js';
import { MAX_BODY_BYTES, type Parameters } from '../../../base/http/parameters.js';
import { Audit } from '../../../base/log/audit.js';
import type { Realm } from '../../../realms/realm.js';
import type { Visit } from '../../../realms/visit.js';
import type { Memo } from '../../../sessions/memo.js';
import type { Party } from '../../../sessions/parts.js';
import { Sessions } from '../../../sessions/sessions.js';
import type { IdpSignOutAdapter, Reach } from '../../../sign-out/adapters.js';
import { SignOutFlow } from '../../../sign-out/flow.js';
import { Notices } from '../../../sign-out/notices.js';
import { PeerCalls } from '../../../sign-out/peer-calls.js';
import { isConfirmed } from '../../../sign-out/round.js';
import type { SessionName } from '../../../sign-out/sign-out-request.js';
import { isJwe } from '../../../sts/formats/jwe.js';
import { addressFor } from '../../../trusted-idps/addresses.js';
import { sessionNamedBy } from '../logout-token.js';
import type { OidcIdp } from '../settings.js';
import { OidcIdpAdapter } from './adapter.js';
import { issuersOf } from './issuers.js';
import { OpenIdProviders } from './openid-providers.js';
import { checkSignedAlike } from './token-algorithms.js';

/** A longer ID token would not fit in an address. */
const MAX_HINT_LENGTH = 6000;

@Injectable()
export class OidcIdpSignOut implements IdpSignOutAdapter<OidcIdp> {
  readonly protocol = 'oidc';

  constructor(
    private readonly flow: SignOutFlow,
    private readonly notices: Notices,
    private readonly tokens: OidcIdpAdapter,
    private readonly providers: OpenIdProviders,
    private readonly calls: PeerCalls,
    private readonly sessions: Sessions,
    private readonly audit: Audit,
  ) {}

  async receive(visit: Visit, idp: OidcIdp, message: Parameters): Promise<Answer> {
    const from: Party = { kind: 'idp', id: idp.id };
    if (visit.request.method === 'POST') return this.backChannel(visit.realm, idp, from, message);
    const state = message.get('state');
    if (state) return this.flow.returned(visit, { party: from, state, isConfirmed: true });
    const names = await this.flow.ifSound(visit.realm, () => this.namedIn(idp, message));
    return this.flow.begin(visit, {
      from,
      names,
      isProved: names !== undefined,
      isForOwnSessions: true,
    });
  }

  async addresses(realm: Realm, idp: OidcIdp): Promise<string[]> {
    const server = await this.providers.server(realm, idp);
    const { issuer, authorization_endpoint: signIn, end_session_endpoint: signOut } = server;
    return [issuer, signIn, signOut, idp.logoutUrl].filter((url) => url !== undefined);
  }

  async tell(realm: Realm, idp: OidcIdp): Promise<Reach> {
    const url = await this.address(realm, idp);
    return { canVisit: url !== undefined && (await this.calls.isUp(realm, idp, url)) };
  }

  async visit(realm: Realm, idp: OidcIdp, { idToken = '' }: Memo, state: string): Promise<Answer> {
    const hint = isJwe(idToken) || idToken.length > MAX_HINT_LENGTH ? undefined : idToken;
    const fields = {
      client_id: idp.clientId,
      id_token_hint: hint,
      post_logout_redirect_uri: addressFor(realm, idp, 'logout'),
      state,
    };
    return redirect(withQuery((await this.address(realm, idp)) ?? '', fields));
  }

  /** Front-Channel Logout 1.0, 2. No stranger knows a `sid`. Entra ID and AD FS send it without `iss`. */
  private namedIn(idp: OidcIdp, message: Parameters): SessionName | undefined {
    const [issuer, sid] = [message.get('iss'), message.get('sid')];
    if (issuer && !issuersOf(idp).includes(issuer))
      throw mismatch('issuer_mismatch', 'iss', issuersOf(idp), issuer);
    return sid ? { indexes: [sid] } : undefined;
  }

  /** Back-Channel Logout 1.0, 2.8 has only success and failure, and an application left is no success. */
  private async backChannel(
    realm: Realm,
    idp: OidcIdp,
    from: Party,
    message: Parameters,
  ): Promise<Answer> {
    try {
      const terms = {
        audience: idp.clientId,
        recipient: addressFor(realm, idp, 'logout'),
        endsAccess: true,
      };
      // The gate refuses a nonce here, so an ID token cannot pass for a logout token.
      const { says } = await this.tokens.admit(
        realm,
        idp,
        message.require('logout_token', MAX_BODY_BYTES),
        terms,
      );
      const names = sessionNamedBy(says);
      const ids = await this.sessions.idsFromUpstream(realm, idp.id, names.subject, names.indexes);
      const sessions = await Promise.all(ids.map((id) => this.sessions.findEvenIdle(realm, id)));
      checkSignedAlike(
        says,
        sessions.filter((session) => session !== undefined),
      );
      const ended = await this.notices.endAllNamed(realm, { from, names, isProved: true });
      const left = ended?.stops.filter((stop) => !isConfirmed(stop)).map(({ party }) => party.id);
      if (left?.length)
        throw new Refusal(
          'sign_out_unconfirmed',
          `the session has ended, but not at ${left.join(', ')}`,
        );
      return content('text', '');
    } catch (error) {
      const refusal = this.audit.refused(error, { realm: realm.id, peer: idp.id });
      const isPartial = refusal.code === 'sign_out_unconfirmed';
      const body = {
        error: isPartial ? 'partial_logout' : 'invalid_request',
        error_description: publicDescription(refusal),
      };
      const status = refusal.status >= 500 && !isPartial ? refusal.status : 400;
      return content('json', JSON.stringify(body), status);
    }
  }

  private async address(realm: Realm, idp: OidcIdp): Promise<string | undefined> {
    return idp.logoutUrl ?? (await this.providers.server(realm, idp)).end_session_endpoint;
  }
}
