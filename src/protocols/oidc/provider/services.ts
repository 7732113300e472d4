import { Injectable } from '@nestjs/common';
import { Audit } from '../../../audit/audit.js';
import { SignInFlow } from '../../../sign-in/flow.js';
import { Store } from '../../../store/store.js';
import { Audiences } from '../../../sts/operations/audiences.js';
import { PresentedTokens } from '../../../sts/operations/presented-tokens.js';
import { Sts } from '../../../sts/operations/sts.js';
import { OutgoingGate } from '../../../sts/outgoing-gate.js';
import { Grants } from './grants.js';

/** The parts of the broker that our hooks into oidc-provider use. */
@Injectable()
export class Services {
  constructor(
    readonly flow: SignInFlow,
    readonly grants: Grants,
    readonly gate: OutgoingGate,
    readonly sts: Sts,
    readonly presented: PresentedTokens,
    readonly audiences: Audiences,
    readonly store: Store,
    readonly audit: Audit,
  ) {}
}
