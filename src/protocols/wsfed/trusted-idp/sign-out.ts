import { Injectable } from '@nestjs/common';
import { mismatch } from '../../../base/errors/refusal.js';
import { isSafeUrl, withQuery } from '../../../base/http/addresses.js';
import { type Answer, redirect } from '../../../base/http/answer.js';
import type { Parameters } from '../../../base/http/parameters.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import type { Realm } from '../../../realms/realm.js';
import type { Visit } from '../../../realms/visit.js';
import type { IdpSignOutAdapter, Reach } from '../../../sign-out/adapters.js';
import { SignOutFlow } from '../../../sign-out/flow.js';
import { PeerCalls } from '../../../sign-out/peer-calls.js';
import { addressFor, nameAt } from '../../../trusted-idps/addresses.js';
import { actionOf, CLEAN_UP, SIGN_OUT } from '../actions.js';
import type { WsFedIdp } from '../settings.js';

@Injectable()
export class WsFedIdpSignOut implements IdpSignOutAdapter<WsFedIdp, string> {
  readonly protocol = 'wsfed';

  constructor(
    private readonly flow: SignOutFlow,
    private readonly descriptions: Descriptions,
    private readonly calls: PeerCalls,
  ) {}

  async receive(visit: Visit, idp: WsFedIdp, message: Parameters): Promise<Answer> {
    const from = { kind: 'idp', id: idp.id } as const;
    const action = actionOf(message);
    if (!action) return this.flow.returned(visit, { party: from, isConfirmed: true });
    if (action !== CLEAN_UP && action !== SIGN_OUT)
      throw mismatch('request_invalid', 'wa', CLEAN_UP, action);

    const reply = await this.flow.ifSound(visit.realm, () =>
      this.replyOf(visit.realm, idp, message),
    );
    return this.flow.begin(visit, {
      from,
      reply,
      isProved: !idp.confirmSignOut,
      isForOwnSessions: true,
    });
  }

  async tell(realm: Realm, idp: WsFedIdp): Promise<Reach> {
    const url = await this.address(realm, idp);
    return (await this.calls.isUp(realm, idp, url))
      ? { canVisit: true }
      : { frame: withQuery(url, { wa: SIGN_OUT, wtrealm: nameAt(realm, idp) }) };
  }

  /** The way back is the one address that the IdP is sure to know, unless others share it. */
  async visit(realm: Realm, idp: WsFedIdp): Promise<Answer> {
    const fields = {
      wa: SIGN_OUT,
      wtrealm: nameAt(realm, idp),
      wreply: addressFor(realm, idp, idp.replyPath ? 'logout' : 'callback'),
    };
    return redirect(withQuery(await this.address(realm, idp), fields));
  }

  async answer(_realm: Realm, _idp: WsFedIdp, reply: string): Promise<Answer> {
    return redirect(reply);
  }

  async addresses(realm: Realm, idp: WsFedIdp): Promise<string[]> {
    const { endpoints } = await this.descriptions.describe(realm, idp);
    return [endpoints[0].url, idp.logoutUrl ?? []].flat();
  }

  /** An IdP keeps its own state in the query, so only the rest can be compared. */
  private async replyOf(
    realm: Realm,
    idp: WsFedIdp,
    message: Parameters,
  ): Promise<string | undefined> {
    const reply = message.get('wreply');
    if (!reply) return undefined;
    const own = (await this.addresses(realm, idp)).map(withoutQuery);
    if (isSafeUrl(reply) && own.includes(withoutQuery(reply))) return reply;
    throw mismatch('reply_url_unregistered', 'address after sign-out', own, reply);
  }

  private async address(realm: Realm, idp: WsFedIdp): Promise<string> {
    return idp.logoutUrl ?? (await this.descriptions.describe(realm, idp)).endpoints[0].url;
  }
}

const withoutQuery = (url: string): string => url.replace(/\?.*/, '');
