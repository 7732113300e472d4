import type { X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Identity } from '../../claims/identity.js';
import { CERTIFICATE } from '../../claims/methods.js';
import { localIdentity } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import type { CertificateHolder } from '../../directory/file.js';
import type { Realm } from '../../realms/realm.js';

/** The certificates that a realm's files give to its users. */
@Injectable()
export class PinnedCertificates {
  constructor(private readonly accounts: Accounts) {}

  /** Those that name a user now. */
  all(realm: Realm): X509Certificate[] {
    return this.holders(realm).map((holder) => holder.certificate);
  }

  has(realm: Realm, shown: X509Certificate): boolean {
    return this.holderOf(realm, shown) !== undefined;
  }

  /** The user whom a certificate names. The caller must have seen proof of its key. */
  identify(realm: Realm, shown: X509Certificate): Identity {
    const holder = this.holderOf(realm, shown);
    if (holder) return localIdentity(holder.account, CERTIFICATE);
    throw new Refusal(
      'credentials_invalid',
      `the certificate ${shown.fingerprint256} is out of date, or names no enabled user`,
    );
  }

  private holderOf(realm: Realm, shown: X509Certificate): CertificateHolder | undefined {
    return this.holders(realm).find((holder) => holder.certificate.raw.equals(shown.raw));
  }

  private holders(realm: Realm): CertificateHolder[] {
    const now = Date.now();
    const isCurrent = ({ validFrom, validTo }: X509Certificate): boolean =>
      Date.parse(validFrom) <= now && now <= Date.parse(validTo);
    const { holders } = this.accounts.inFiles(realm);
    return holders.filter((holder) => holder.account.enabled && isCurrent(holder.certificate));
  }
}
