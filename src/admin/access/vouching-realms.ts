import type { X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { keysInUse } from '../../keys/key-timeline.js';
import { Keyring } from '../../keys/keyring.js';
import type { Realm } from '../../realms/realm.js';
import { Realms } from '../../realms/realms.js';
import type { TrustedIdp } from '../../realms/schema/trusted-idp.js';
import { Adapters } from '../../sign-in/adapters.js';
import { addressFor } from '../../trusted-idps/addresses.js';

/** An embedder's strategy may keep its addresses in a group of settings. */
const SETTINGS_DEPTH = 3;

/** Finds the realms of this broker that stand behind a realm's trusted IdPs. */
@Injectable()
export class VouchingRealms {
  constructor(
    private readonly realms: Realms,
    private readonly adapters: Adapters,
    private readonly keyring: Keyring,
  ) {}

  /** Whether one of these realms is that one, or takes its word, directly or through others. */
  async anyRelyOn(ids: readonly string[], voucherId: string): Promise<boolean> {
    if (ids.includes(voucherId)) return true;
    const all = this.realms.all;
    const reached = new Set(all.filter(({ id }) => ids.includes(id)));
    // A set's iterator also reaches what is added on the way.
    for (const realm of reached) {
      const found = await Promise.all(realm.trustedIdps.map((idp) => this.behind(realm, idp, all)));
      for (const voucher of found.flat()) reached.add(voucher);
    }
    return [...reached].some(({ id }) => id === voucherId);
  }

  /**
   * An address has many spellings, so the keys decide. Only where there are none, or they cannot
   * be had now, does it count what the IdP looks like.
   */
  async behind(realm: Realm, idp: TrustedIdp, all = this.realms.all): Promise<Realm[]> {
    const addresses = addressesIn(idp, SETTINGS_DEPTH);
    const routed = addresses.map(({ host, pathname }) => this.realms.route(host, pathname)?.realm);
    const looksLike = (other: Realm): boolean =>
      routed.some((one) => one?.id === other.id) ||
      repliesTo(other, addressFor(realm, idp, 'callback'));
    const isNamed = ({ entityId, url }: Realm): boolean =>
      idp.entityId === entityId || addresses.some(({ href }) => href.startsWith(`${url}/`));
    const signers = await this.signers(realm, idp, all, all.some(looksLike)).catch(() => undefined);
    return all.filter((other) => isNamed(other) || (signers?.has(other) ?? looksLike(other)));
  }

  /** The realms whose signature would pass for this IdP's. Nothing if the IdP signs nothing. */
  private async signers(
    realm: Realm,
    idp: TrustedIdp,
    all: readonly Realm[],
    mayBeOurs: boolean,
  ): Promise<Set<Realm> | undefined> {
    const trust = await this.adapters.trustedIdps.of(idp).trust?.(realm, idp);
    if (!trust) return undefined;
    // Our copy may be from before a rotation, and the first sign-in would renew it.
    if (mayBeOurs) await trust.refresh?.();
    const owned = await Promise.all(all.map((one) => this.certificatesOf(one)));
    // Under a CA, a message brings its own certificate.
    const keys = await trust.keys(() => owned.flat());
    const isTrusted = ({ publicKey }: X509Certificate): boolean =>
      keys.some((key) => key.equals(publicKey));
    return new Set(all.filter((_one, index) => owned[index]?.some(isTrusted)));
  }

  private async certificatesOf(realm: Realm): Promise<X509Certificate[]> {
    const keys = keysInUse(realm, 'signing', await this.keyring.stored(realm), Date.now());
    return keys.map(({ certificate }) => certificate);
  }
}

/** Each protocol names its peer in settings of its own, so all of them are searched. */
function addressesIn(value: unknown, depth: number): URL[] {
  if (typeof value === 'string') return [URL.parse(value) ?? []].flat();
  if (typeof value !== 'object' || value === null || depth === 0) return [];
  return Object.values(value).flatMap((part) => addressesIn(part, depth - 1));
}

/** This finds a realm behind a proxy, whatever that makes of its host and path. */
function repliesTo({ applications }: Realm, callback: string): boolean {
  return applications.some(
    (one) => 'replyUrls' in one && Array.isArray(one.replyUrls) && one.replyUrls.includes(callback),
  );
}
