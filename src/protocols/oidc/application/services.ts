import { Injectable } from '@nestjs/common';
import { Audit } from '../../../base/log/audit.js';
import { Store } from '../../../base/store/store.js';
import { Peers } from '../../../peers/peers.js';
import { SignInFlow } from '../../../sign-in/flow.js';
import { WaysOn } from '../../../sign-in/ways-on.js';
import { IncomingGate } from '../../../sts/incoming-gate.js';
import { Ledger } from '../../../sts/ledger.js';
import { OutgoingGate } from '../../../sts/outgoing-gate.js';
import { Audiences } from '../../../token-requests/audiences.js';
import { PresentedTokens } from '../../../token-requests/presented-tokens.js';
import { TokenRequests } from '../../../token-requests/token-requests.js';
import { ApiReleases } from './apis/api-releases.js';
import { ClientAssertions } from './client-proof/client-assertions.js';
import { ClientKeys } from './client-proof/client-keys.js';
import { DeviceRequests } from './device/device-requests.js';
import { Grants } from './grants.js';

/** The parts of the broker that our hooks into oidc-provider use. */
@Injectable()
export class Services {
  constructor(
    readonly flow: SignInFlow,
    readonly waysOn: WaysOn,
    readonly grants: Grants,
    readonly apis: ApiReleases,
    readonly devices: DeviceRequests,
    readonly gate: OutgoingGate,
    readonly incoming: IncomingGate,
    readonly ledger: Ledger,
    readonly tokenRequests: TokenRequests,
    readonly presented: PresentedTokens,
    readonly audiences: Audiences,
    readonly assertions: ClientAssertions,
    readonly clientKeys: ClientKeys,
    readonly peers: Peers,
    readonly store: Store,
    readonly audit: Audit,
  ) {}
}
