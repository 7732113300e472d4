import { Injectable } from '@nestjs/common';
import { CERTIFICATE } from '../../claims/methods.js';
import { certificateFromBase64 } from '../../keys/certificates.js';
import type { Realm } from '../../realms/realm.js';
import { Standings } from '../../standing/standings.js';
import type { Credential, CredentialKind } from '../credential.js';
import { IssuedCertificateStrategy } from './issued-certificates.js';
import { PinnedCertificates } from './pinned-certificates.js';
import { certificateSetting } from './settings.js';

/** A browser signs in by a certificate from a CA. Those that are pinned to a user are for programs. */
@Injectable()
class Certificate implements Credential {
  readonly name = 'certificate';
  readonly factor = CERTIFICATE;
  readonly form = { submit: 'certificate.submit' } as const;
  readonly ifAbsent = 'certificate_missing';
  readonly unasked = 'alone';

  constructor(
    readonly strategy: IssuedCertificateStrategy,
    pinned: PinnedCertificates,
    standings: Standings,
  ) {
    standings.judgeFactorBy(this.factor, async (realm, identity) =>
      identity.certificate
        ? strategy.checkStillTrusted(realm, certificateFromBase64(identity.certificate), identity)
        : pinned.checkStillPinned(realm, identity),
    );
  }

  isOffered(realm: Realm): boolean {
    return certificateSetting.in(realm) !== undefined;
  }
}

export const certificate: CredentialKind = {
  credential: Certificate,
  setting: certificateSetting,
  services: [IssuedCertificateStrategy, PinnedCertificates],
};
