import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../../base/errors/refusal.js';
import { clientCertificate } from '../../../../base/http/client-certificate.js';
import type { Identity } from '../../../../claims/identity.js';
import type { Credential } from '../../../../credentials/credential.js';
import { Credentials } from '../../../../credentials/credentials.js';
import { Strategies } from '../../../../credentials/strategies.js';
import type { Visit } from '../../../../realms/visit.js';
import { type Caller, userCaller } from '../../../../token-requests/callers.js';
import { BasicStrategy } from './basic-strategy.js';
import { BearerStrategy } from './bearer-strategy.js';
import { CertificateStrategy } from './certificate-strategy.js';

/** Finds out who sent a request. The first credential that is there decides, right or wrong. */
@Injectable()
export class RestCallers {
  private readonly own: string[];

  constructor(
    private readonly credentials: Credentials,
    private readonly strategies: Strategies,
    basic: BasicStrategy,
    bearer: BearerStrategy,
    certificate: CertificateStrategy,
  ) {
    const own = { 'sts-basic': basic, 'sts-bearer': bearer, 'sts-certificate': certificate };
    for (const [name, strategy] of Object.entries(own)) strategies.use(name, strategy);
    this.own = Object.keys(own);
  }

  async identify(visit: Visit): Promise<Caller> {
    checkNotCrossSite(visit);
    const { request } = visit;
    const certificate = clientCertificate(request);
    const names = [...this.shared(visit).map(({ name }) => name), ...this.own];
    const found = await this.strategies.identify<Caller | Identity>(names, request);
    if (!found) throw new Refusal('credentials_missing', 'no Basic, Bearer or client certificate');
    return { ...('party' in found ? found : userCaller(found)), certificate };
  }

  /** For `WWW-Authenticate`. */
  challenges(visit: Visit | undefined): string[] {
    const scope = `realm="${encodeURIComponent(visit?.realm.id ?? '')}"`;
    const shared = visit ? this.shared(visit).flatMap(({ challenge }) => challenge ?? []) : [];
    return [...shared, `Basic ${scope}, charset="UTF-8"`, `Bearer ${scope}`];
  }

  /** The credentials that browsers and programs show alike. */
  private shared(visit: Visit): Credential[] {
    return this.credentials.firstsFor(visit).filter(({ challenge }) => challenge);
  }
}

/** A browser resends Basic credentials, tickets and certificates by itself, whichever page made it ask. */
function checkNotCrossSite({ realm, request }: Visit): void {
  const [site = 'none', origin] = [request.get('sec-fetch-site'), request.get('origin')];
  const isOurs = origin === undefined || origin === new URL(realm.url).origin;
  if (isOurs && ['none', 'same-origin'].includes(site)) return;
  throw new Refusal(
    'cross_site_refused',
    `Sec-Fetch-Site is ${site}, Origin ${origin ?? 'absent'}`,
  );
}
