import Provider, { type AdapterPayload, errors, type KoaContextWithOIDC } from 'oidc-provider';
import { Refusal } from '../../../../base/errors/refusal.js';
import { toSeconds } from '../../../../base/text/time.js';
import type { Realm } from '../../../../realms/realm.js';
import { visitOf } from '../../../../realms/visit.js';
import { askedGrantOf, errorFor, requestOf } from '../authorization.js';
import { Forgetful } from '../forgetful.js';
import { applicationOf } from '../hook-state.js';
import { atLast } from '../last-steps.js';
import { OAuthRefusal } from '../oauth-errors.js';
import { parameter } from '../parameters.js';
import { settleOfflineAccess } from '../scopes.js';
import type { Services } from '../services.js';
import type { DeviceRequest } from './device-request.js';
import { DEVICE_CODE_LIFETIME, idOfDeviceCode, POLL_INTERVAL } from './device-requests.js';

/** The device's side of RFC 8628, as oidc-provider stores and reads its codes. */
export class DeviceCodeStorage extends Forgetful {
  constructor(
    private readonly realm: Realm,
    private readonly services: Services,
  ) {
    super();
  }

  /** The provider draws a user code once, and could not draw again if it were taken. Ours is sent. */
  override async upsert(deviceCode: string): Promise<void> {
    const context = Provider.ctx!;
    const [visit, id] = [visitOf(context.req), idOfDeviceCode(deviceCode)];
    const userCode = await this.services.devices.open(visit, id, deviceRequestOf(context));
    atLast(
      context,
      () => void Object.assign(context.body as object, directions(this.realm, userCode)),
    );
  }

  override async find(deviceCode: string): Promise<AdapterPayload | undefined> {
    const [{ devices }, id] = [this.services, idOfDeviceCode(deviceCode)];
    const request = await devices.get(this.realm, id);
    if (request?.clientId !== applicationOf(Provider.ctx!).id) return undefined;
    const { allowed, refused, expiresAt } = request;
    if (refused)
      throw new errors.CustomOIDCProviderError(errorFor(refused.code), refused.description);
    if (Date.now() >= expiresAt)
      throw new OAuthRefusal(
        'expired_token',
        new Refusal('device_expired', 'the device polled too late'),
      );
    if (!allowed && !(await devices.keepsPace(this.realm, id))) throw new errors.SlowDown();
    return { ...payloadOf(request), jti: deviceCode };
  }

  /** The provider's own check for reuse is not atomic. This one is. */
  override async consume(deviceCode: string): Promise<void> {
    const [{ devices, grants }, id] = [this.services, idOfDeviceCode(deviceCode)];
    atLast(Provider.ctx!, async () => {
      if (await devices.spend(this.realm, id)) return;
      const allowed = (await devices.get(this.realm, id))?.allowed;
      if (allowed) await grants.revoke(this.realm, allowed.members.grantId);
      throw new errors.InvalidGrant('it has been used already');
    });
  }
}

function deviceRequestOf(context: KoaContextWithOIDC): DeviceRequest {
  settleOfflineAccess(context);
  const { application, cameAs = [], ...signIn } = requestOf(context);
  const { askedSubject, essentialMethods, audiences } = application?.reply ?? {};
  const grant = askedGrantOf(context);
  return {
    clientId: applicationOf(context).id,
    expiresAt: Date.now() + DEVICE_CODE_LIFETIME,
    signIn: { ...signIn, cameAs: ["a device's request", ...cameAs] },
    expected: { askedSubject, essentialMethods, audiences },
    // The user is always asked, as if by `prompt=consent`.
    grant: { ...grant, terms: { ...grant.terms, wasPrompted: true } },
    nonce: parameter(context, 'nonce'),
  };
}

/** RFC 8628, 3.2. `message` is Entra ID's addition, which programs that use MSAL print. */
function directions({ url }: Realm, userCode: string): object {
  return {
    user_code: userCode,
    verification_uri: `${url}/device`,
    verification_uri_complete: `${url}/device?user_code=${userCode}`,
    interval: toSeconds(POLL_INTERVAL),
    message: `To sign in, open ${url}/device and enter the code ${userCode}.`,
  };
}

function payloadOf(request: DeviceRequest): AdapterPayload {
  const { clientId, expiresAt, grant, nonce, allowed, receipt } = request;
  const scopes = [grant.scope, ...Object.values(grant.resources)].join(' ').split(' ');
  const resources = Object.keys(grant.resources);
  return {
    kind: 'DeviceCode',
    clientId,
    exp: toSeconds(expiresAt) + 1,
    scope: [...new Set(scopes)].filter(Boolean).join(' '),
    resource: resources.length > 1 ? resources : resources[0],
    nonce,
    consumed: receipt !== undefined,
    ...allowed?.members,
  };
}
