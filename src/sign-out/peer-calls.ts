import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { call, type OutboundRequest, type OutboundResponse } from '../base/http/outbound.js';
import type { TlsTrust } from '../base/http/transport.js';
import { Audit } from '../base/log/audit.js';
import { SECOND } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';

/** The user is waiting. */
const TIME_LIMIT = 3 * SECOND;
const GATEWAY_ERRORS = [502, 503, 504];

type Called = Pick<Application, 'id' | 'isSelfRegistered'> & TlsTrust;

/** Calls to peers during a sign-out. One that fails is logged, and spoils nothing else. */
@Injectable()
export class PeerCalls {
  constructor(private readonly audit: Audit) {}

  /** Whether the peer answered in time, and `check` had nothing against the answer. */
  async succeeds(
    realm: Realm,
    peer: Called,
    url: string,
    request: OutboundRequest,
    check: (response: OutboundResponse) => unknown,
  ): Promise<boolean> {
    try {
      const terms = { caCertificates: peer.caCertificates, onlyPublic: peer.isSelfRegistered };
      await check(await call(url, { ...request, ...terms, timeLimit: TIME_LIMIT }));
      return true;
    } catch (error) {
      this.audit.refused(error, { realm: realm.id, peer: peer.id });
      return false;
    }
  }

  /**
   * A browser that is sent to a peer that is down never reaches the next one. The server's root is
   * asked, since an endpoint may take any request for a faulty sign-out.
   */
  isUp(realm: Realm, peer: Called, url: string): Promise<boolean> {
    return this.succeeds(realm, peer, new URL('/', url).href, { method: 'HEAD' }, ({ status }) => {
      if (GATEWAY_ERRORS.includes(status))
        throw new Refusal('peer_unavailable', `HTTP status ${status}`);
    });
  }
}
