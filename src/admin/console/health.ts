import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { explain } from '../../base/errors/refusal.js';
import { DAY, formatInstant, SECOND } from '../../base/text/time.js';
import { expiryOf, NOTICE } from '../../keys/expiry.js';
import type { Description } from '../../metadata/description.js';
import type { Peer } from '../../peers/peer.js';
import type { Realm } from '../../realms/realm.js';
import { Silences } from '../../trace/silences.js';
import { isIdp } from './peer-kinds.js';
import type { PeerProtocol } from './peer-protocols.js';

const PATIENCE = 1.5 * SECOND;
/** Metadata at a URL is often made to last a week or two, and renewed in time. */
const NOTICE_FOR_URL = 3 * DAY;

export interface Health {
  readonly level: 'good' | 'warning' | 'bad' | 'off';
  readonly label: string;
  readonly detail?: string;
  readonly described?: Description;
}

const READY: Health = { level: 'good', label: 'Ready' };
const SLOW: Health = {
  level: 'warning',
  label: 'No answer yet',
  detail: 'Its metadata is still being fetched. Reload to see the result.',
};

/** Whether the broker has what it needs of a peer, by the documents that a sign-in would use. */
@Injectable()
export class PeerHealth {
  constructor(
    private readonly modules: ModuleRef,
    private readonly silences: Silences,
  ) {}

  async of(realm: Realm, peer: Peer, protocol: PeerProtocol): Promise<Health> {
    if (!peer.enabled) return { level: 'off', label: 'Disabled' };
    const probe = this.probe(realm, peer, protocol).catch((error: unknown): Health => ({
      level: 'bad',
      label: 'Unavailable',
      detail: realm.redact(explain(error)),
    }));
    const health = await Promise.race([probe, sleep(PATIENCE, SLOW, { ref: false })]);
    const detail =
      isIdp(peer) && health.level !== 'bad' && (await this.silences.warning(realm, peer.id));
    return detail ? { ...health, level: 'warning', label: 'Not answering', detail } : health;
  }

  private async probe(realm: Realm, peer: Peer, { probe }: PeerProtocol): Promise<Health> {
    // An application's settings are then all that is needed. An IdP could be down all the same.
    if (!probe) return isIdp(peer) ? { level: 'off', label: 'Not checked' } : READY;
    // Its protocol's module provides it.
    const described = await this.modules.get(probe, { strict: false }).check(realm, peer);
    if (!described) return READY;
    const expiries = [described.signingCertificates, described.encryptionCertificates]
      .filter((certificates) => certificates.length > 0)
      // An old certificate does no harm while its successor is listed too.
      .map((certificates) => Math.max(...certificates.map(expiryOf)));
    const ofCertificates = certificateHealth(expiries);
    const ofMetadata = ofCertificates.level === 'bad' ? undefined : metadataHealth(peer, described);
    return { ...(ofMetadata ?? ofCertificates), described };
  }
}

function metadataHealth(peer: Peer, { validUntil = Infinity }: Description): Health | undefined {
  const isFetched = 'metadataUrl' in peer && Boolean(peer.metadataUrl);
  if (validUntil - Date.now() > (isFetched ? NOTICE_FOR_URL : NOTICE)) return undefined;
  const remedy = isFetched ? 'its publisher must renew it by then' : 'get a new file';
  const detail = `Metadata ends on ${formatInstant(validUntil).slice(0, 10)}; ${remedy}`;
  return { level: 'warning', label: 'Expires soon', detail };
}

export function certificateHealth(expiries: readonly number[]): Health {
  if (expiries.length === 0) return READY;
  const first = Math.min(...expiries);
  const day = formatInstant(first).slice(0, 10);
  const left = first - Date.now();
  if (left < 0) return { level: 'bad', label: 'Expired', detail: `Certificate ended on ${day}` };
  const detail = `Certificate valid until ${day}`;
  return left < NOTICE ? { level: 'warning', label: 'Expires soon', detail } : { ...READY, detail };
}
