import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../../../../base/errors/refusal.js';
import { MINUTE } from '../../../../base/text/time.js';
import type { Realm } from '../../../../realms/realm.js';
import { readClientAssertion } from '../../../../sts/client-assertion.js';
import { IncomingGate } from '../../../../sts/incoming-gate.js';
import type { OidcApplication } from '../../settings.js';
import { endpointsOf, issuerOf, serverNamesOf } from '../issuer.js';
import { ClientKeys } from './client-keys.js';

const CLOCK_SKEW = MINUTE;

/** RFC 7523, 2.2: a client proves who it is by a JWT, its own or that of an issuer that it is tied to. */
@Injectable()
export class ClientAssertions {
  constructor(
    private readonly keys: ClientKeys,
    private readonly gate: IncomingGate,
  ) {}

  /** `path` is that of the endpoint that was called, below the issuer. */
  async check(realm: Realm, client: OidcApplication, jwt: string, path: string): Promise<void> {
    try {
      await this.admit(realm, client, jwt, path);
    } catch (error) {
      // The gate's codes would send an admin to a trusted IdP's settings.
      const isOfGate = error instanceof Refusal && [400, 403].includes(error.status);
      throw isOfGate ? new Refusal('client_assertion_invalid', error.detail) : error;
    }
  }

  private async admit(
    realm: Realm,
    client: OidcApplication,
    jwt: string,
    path: string,
  ): Promise<void> {
    const { id, jwks, workloads = [], reusableAssertions } = client;
    const ourIssuer = issuerOf(realm);
    // Unverified, and so good only for choosing the terms that the gate then holds it to.
    const { issuer, subject, audienceRestrictions } = readClientAssertion(jwt);
    const terms = { client: id, issuers: [issuer], clockSkew: CLOCK_SKEW };

    if (jwks && issuer === id) {
      return this.gate.admitClient(realm, jwt, this.keys.own(realm, client), {
        ...terms,
        subject: id,
        audience: ourIssuer,
        otherAudiences: [
          ...serverNamesOf(realm),
          `${realm.url}/oidc${path}`,
          endpointsOf(realm) + path,
        ],
        isReusable: reusableAssertions,
      });
    }

    const ofIssuer = workloads.filter((one) => one.issuer === issuer);
    const ofSubject = ofIssuer.filter((one) => one.subject === subject);
    const audiences = audienceRestrictions.flat();
    const workload =
      ofSubject.find(({ audience = ourIssuer }) => audiences.includes(audience)) ??
      ofSubject[0] ??
      ofIssuer[0];
    if (!workload) throw unknownIssuer(client, issuer);
    return this.gate.admitClient(realm, jwt, await this.keys.ofIssuer(realm, client, workload), {
      ...terms,
      subject: workload.subject,
      audience: workload.audience ?? ourIssuer,
      isReusable: !workload.singleUse,
    });
  }
}

function unknownIssuer({ id, jwks, workloads = [] }: OidcApplication, issuer: string): Refusal {
  const known = new Set([...(jwks ? [id] : []), ...workloads.map((one) => one.issuer)]);
  if (known.size > 0) return mismatch('issuer_mismatch', 'issuer', [...known], issuer);
  return new Refusal('issuer_mismatch', `${id} has neither jwks nor workloads`);
}
