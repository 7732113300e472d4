import type { X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Identity } from '../../claims/identity.js';
import { CERTIFICATE } from '../../claims/methods.js';
import { localIdentity } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import type { CertificateHolder } from '../../directory/file.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';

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
  async identify(realm: Realm, shown: X509Certificate): Promise<Identity> {
    const holder = this.holderOf(realm, shown);
    const pinnedCertificate = shown.fingerprint256;
    if (holder && (await this.accounts.isInFiles(realm, holder.account.username)))
      return {
        ...localIdentity(await this.accounts.withOwn(realm, holder.account), CERTIFICATE),
        pinnedCertificate,
      };
    throw new Refusal(
      'credentials_invalid',
      `the certificate ${shown.fingerprint256} is out of date, or names no enabled user`,
    );
  }

  /** Release 0.1 did not note which certificate it was, so there any of the user's will do. */
  checkStillPinned(realm: Realm, { subject, pinnedCertificate }: Identity): void {
    const isShown = ({ account, certificate: { fingerprint256 } }: CertificateHolder): boolean =>
      fingerprint256 === (pinnedCertificate ?? fingerprint256) &&
      usernameKey(account.username) === usernameKey(subject);
    const { holders } = this.accounts.inFiles(realm);
    if (holders.some((holder) => isShown(holder) && isCurrent(holder.certificate))) return;
    throw new Refusal('login_required', `the certificate of ${subject} is removed or out of date`);
  }

  private holderOf(realm: Realm, shown: X509Certificate): CertificateHolder | undefined {
    return this.holders(realm).find((holder) => holder.certificate.raw.equals(shown.raw));
  }

  private holders(realm: Realm): CertificateHolder[] {
    const { holders } = this.accounts.inFiles(realm);
    return holders.filter((holder) => holder.account.enabled && isCurrent(holder.certificate));
  }
}

function isCurrent({ validFrom, validTo }: X509Certificate): boolean {
  const now = Date.now();
  return Date.parse(validFrom) <= now && now <= Date.parse(validTo);
}
