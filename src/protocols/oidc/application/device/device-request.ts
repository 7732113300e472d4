import type { Code } from '../../../../base/errors/codes.js';
import { Refusal } from '../../../../base/errors/refusal.js';
import type { MessageKey } from '../../../../base/languages/messages.js';
import type { SignInRequest } from '../../../../sign-in/sign-in-request.js';
import type { AskedGrant } from '../asked-grant.js';
import type { OidcReply } from '../decision.js';

/** What a device has asked for, and what has become of it. */
export interface DeviceRequest {
  readonly clientId: string;
  readonly expiresAt: number;
  /** For the sign-in flow, once a user has typed the code. */
  readonly signIn: Omit<SignInRequest, 'application'>;
  readonly expected: Expected;
  readonly grant: AskedGrant;
  readonly nonce?: string;
  /** At most one of these two is ever set. */
  readonly allowed?: Allowed;
  readonly refused?: Refused;
  /** Of the poll that has got the tokens. */
  readonly receipt?: string;
}

type Expected = Pick<OidcReply, 'askedSubject' | 'essentialMethods' | 'audiences'>;

export interface Allowed {
  readonly sessionId: string;
  /** These are as oidc-provider reads them from a device code. */
  readonly members: {
    readonly grantId: string;
    readonly accountId: string;
    readonly sid: string;
    readonly acr: string;
    readonly amr?: string[];
    readonly authTime?: number;
  };
}

export interface Refused {
  readonly code: Code;
  readonly messageKey: MessageKey;
  readonly reference?: string;
  readonly description: string;
}

/** The flow's answer goes to the device that waits under this id, and not through the browser. */
export interface DeviceReply extends Expected {
  readonly device: string;
}

export const isForDevice = (reply: OidcReply | DeviceReply): reply is DeviceReply =>
  'device' in reply;

export const isWaiting = ({ allowed, refused, expiresAt }: DeviceRequest): boolean =>
  !allowed && !refused && Date.now() < expiresAt;

export const isAllowedBy = (request: DeviceRequest | undefined, sessionId: string): boolean =>
  request?.allowed?.sessionId === sessionId;

/** Why a request that is not waiting takes no answer. */
export function whyOver(request: DeviceRequest | undefined): Refusal {
  return (request?.allowed ?? request?.refused)
    ? new Refusal('device_answered', 'the code has had its answer')
    : new Refusal('device_expired', 'the time of the code is over');
}
