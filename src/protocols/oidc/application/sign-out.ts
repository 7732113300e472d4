import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import { type Answer, redirect } from '../../../base/http/answer.js';
import { Keyring } from '../../../keys/keyring.js';
import type { Realm } from '../../../realms/realm.js';
import type { Memo } from '../../../sessions/memo.js';
import type { Reach, SignOutAdapter } from '../../../sign-out/adapters.js';
import { PeerCalls } from '../../../sign-out/peer-calls.js';
import { writeLogoutToken } from '../logout-token.js';
import type { OidcApplication } from '../settings.js';
import { issuerOf } from './issuer.js';

/** The reply is an address, with its `state`. */
@Injectable()
export class OidcApplicationSignOut implements SignOutAdapter<OidcApplication, string> {
  readonly protocol = 'oidc';

  constructor(
    private readonly keyring: Keyring,
    private readonly calls: PeerCalls,
  ) {}

  async tell(realm: Realm, application: OidcApplication, memo: Memo): Promise<Reach> {
    const { id, backchannelLogoutUrl, frontchannelLogoutUrl } = application;
    const iss = issuerOf(realm);
    // With `iss` and `sid` the application needs no cookie to find its session.
    const frame =
      frontchannelLogoutUrl && withQuery(frontchannelLogoutUrl, { iss, sid: memo.sessionIndex });
    if (!backchannelLogoutUrl) return { frame };

    const { signing } = await this.keyring.of(realm);
    const body = new URLSearchParams({
      logout_token: await writeLogoutToken(iss, id, memo, signing),
    });
    const isConfirmed = await this.calls.succeeds(
      realm,
      application,
      backchannelLogoutUrl,
      { method: 'POST', body },
      ({ status }) => {
        if (status !== 200 && status !== 204)
          throw new Refusal('sign_out_unconfirmed', `HTTP status ${status}`);
      },
    );
    return { isConfirmed, frame };
  }

  async answer(_realm: Realm, _application: OidcApplication, reply: string): Promise<Answer> {
    return redirect(reply);
  }
}
