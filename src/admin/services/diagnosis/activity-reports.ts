import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { DAY, formatInstant, HOUR } from '../../../base/text/time.js';
import { displayName } from '../../../peers/peer.js';
import { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';
import { Activity, type Cause, type Hour } from '../../../trace/activity.js';
import { Silences } from '../../../trace/silences.js';
import type { Admin } from '../../access/admin.js';
import { ServedRealms } from '../served-realms.js';
import { type ActivityReport, SPANS } from './schemas.js';

const PEERS_SHOWN = 5;

const LENGTHS = {
  day: { whole: DAY, period: HOUR },
  week: { whole: 7 * DAY, period: 6 * HOUR },
};

/** A realm's sign-ins and failures over time, and the peers that fail most. */
@Injectable()
export class ActivityReports {
  constructor(
    private readonly served: ServedRealms,
    private readonly activity: Activity,
    private readonly silences: Silences,
    private readonly peers: Peers,
  ) {}

  async of(admin: Admin, realmId: string, asked = 'day'): Promise<ActivityReport> {
    const realm = this.served.toView(admin, realmId);
    const span = SPANS.find((one) => one === asked);
    if (!span) throw new Refusal('request_invalid', `span must be ${SPANS.join(' or ')}`);
    const [{ whole, period }, now] = [LENGTHS[span], Date.now()];
    const first = now - (now % period) + period - whole;
    const hours = await this.activity.between(realm, first, now);
    const periods = Array.from({ length: whole / period }, (_, index) => {
      const start = first + index * period;
      const within = hours.filter((hour) => hour.start >= start && hour.start < start + period);
      return { start: formatInstant(start), ...totalsOf(within) };
    });
    const worst = byPeer(hours.flatMap(({ causes }) => causes)).slice(0, PEERS_SHOWN);
    const peers = await Promise.all(worst.map((one) => this.described(realm, one)));
    return { span, ...totalsOf(hours), periods, peers };
  }

  private async described(
    realm: Realm,
    { list, id, code, count }: Cause,
  ): Promise<ActivityReport['peers'][number]> {
    const [peer, isIdp] = [await this.peers[list].withId(realm, id), list === 'trustedIdps'];
    return {
      of: isIdp ? 'trustedIdp' : 'application',
      id,
      name: peer ? displayName(peer) : id,
      failures: count,
      commonest: code,
      warning: isIdp ? await this.silences.warning(realm, id) : undefined,
    };
  }
}

function totalsOf(hours: readonly Hour[]): { succeeded: number; refused: number } {
  const sum = (of: 'succeeded' | 'refused'): number =>
    hours.reduce((all, hour) => all + hour[of], 0);
  return { succeeded: sum('succeeded'), refused: sum('refused') };
}

/** The worst first, each under its commonest code. */
function byPeer(causes: readonly Cause[]): Cause[] {
  const byCode = summed(causes, ({ list, id, code }) => `${list} ${id} ${code}`);
  return summed(byCode, ({ list, id }) => `${list} ${id}`);
}

/** The greatest first. Each sum is in the name of its first part. */
function summed(causes: readonly Cause[], keyOf: (cause: Cause) => string): Cause[] {
  const sums = new Map<string, Cause>();
  for (const cause of causes) {
    const first = sums.get(keyOf(cause)) ?? { ...cause, count: 0 };
    sums.set(keyOf(cause), { ...first, count: first.count + cause.count });
  }
  return [...sums.values()].toSorted((one, other) => other.count - one.count);
}
