import { Injectable } from '@nestjs/common';
import { type Step, stepOf } from '../base/log/steps.js';
import { displayName } from '../peers/peer.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import { Activity } from './activity.js';
import { Silences } from './silences.js';
import type { StoredTrace } from './trace.js';
import { type Place, Traces } from './traces.js';

/** A user who has left for a trusted IdP. */
export interface Leaving extends Pick<StoredTrace, 'reference' | 'at' | 'application' | 'address'> {
  readonly idp: TrustedIdp;
  readonly subject?: string;
}

/** What it takes to withdraw a report. Plain JSON. */
export interface Reported {
  readonly reference: string;
  readonly at: number;
  /** Absent with traces off. */
  readonly place?: Place;
}

/** The record of users who went to a trusted IdP, and have not come back. */
@Injectable()
export class Unanswered {
  constructor(
    private readonly traces: Traces,
    private readonly activity: Activity,
    private readonly silences: Silences,
  ) {}

  async report(realm: Realm, leaving: Leaving, steps: readonly Step[] = []): Promise<Reported> {
    const { idp, reference, at } = leaving;
    const place =
      realm.traces.keep > 0 ? await this.traces.reserve(realm, 'unanswered', 1) : undefined;
    if (place) await this.traces.put(realm, place, [traceOf(leaving, steps)]);
    this.activity.countUnanswered(realm, idp.id, at, 1);
    this.silences.noteLost(realm, idp.id, at);
    return { reference, at, place };
  }

  /** A user is back. If she had been reported, she was only slow. */
  noteBack(realm: Realm, idpId: string, reported?: Reported): void {
    this.silences.noteBack(realm, idpId);
    if (!reported) return;
    const { place, reference, at } = reported;
    this.activity.countUnanswered(realm, idpId, at, -1);
    // The store reports its own outages.
    if (place) void this.traces.withdraw(realm, place, reference).catch(() => undefined);
  }
}

function traceOf({ idp, ...leaving }: Leaving, steps: readonly Step[]): StoredTrace {
  const { at, reference } = leaving;
  const said = { key: 'step.unanswered', values: { idp: displayName(idp) } } as const;
  const last = stepOf({ kind: 'refused', message: said, facts: {}, at, reference });
  return {
    ...leaving,
    outcome: 'unanswered',
    message: last.message,
    source: idp.id,
    stage: 'trustedIdp',
    steps: [...steps, last],
  };
}
