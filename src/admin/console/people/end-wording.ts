import { Injectable } from '@nestjs/common';
import { PeerNames } from '../../../account/peer-names.js';
import type { Realm } from '../../../realms/realm.js';
import type { EndReport } from '../../../sign-out/endings.js';
import type { Report } from '../reports.js';

const MAX_NAMED = 20;

export const counted = (count: number, thing: string): string =>
  `${count} ${thing}${count === 1 ? '' : 's'}`;

/** Says what an ending did, and whom it did not reach. */
@Injectable()
export class EndWording {
  constructor(private readonly names: PeerNames) {}

  /** `deed` is what led to the ending, as a sentence. Without a report, the ending is under way. */
  async of(realm: Realm, ended: EndReport | undefined, deed = ''): Promise<Report[]> {
    if (!ended) {
      const text =
        'Sessions and grants are still being ended, so who has been told is not yet known.';
      return [
        { tone: 'done', text: deed },
        { tone: 'caution', text },
      ];
    }
    const { sessions, grants, notTold, idpsNotTold } = ended;
    const amounts = [counted(sessions, 'session')];
    if (grants !== undefined) amounts.push(counted(grants, 'grant'));
    const outcome =
      sessions > 0 || grants
        ? `Ended ${amounts.join(' and ')}.`
        : 'No session or grant was left to end.';
    return [
      { tone: 'done', text: `${deed} ${outcome}`.trim() },
      ...caution(
        'These applications did not confirm it, so the user may still be signed in there:',
        await this.names.ofAll(realm, 'applications', notTold),
      ),
      ...caution(
        'These trusted IdPs were not reached, and may sign the user straight back in:',
        await this.names.ofAll(realm, 'trustedIdps', idpsNotTold),
      ),
    ];
  }
}

function caution(text: string, names: readonly string[]): Report[] {
  if (names.length === 0) return [];
  const rest = names.length > MAX_NAMED ? [`and ${names.length - MAX_NAMED} more`] : [];
  return [{ tone: 'caution', text, items: [...names.slice(0, MAX_NAMED), ...rest] }];
}
