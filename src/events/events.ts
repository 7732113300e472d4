import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { formatInstant } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import { giveWay } from '../base/time/slices.js';
import type { Realm } from '../realms/realm.js';
import { usernameKey } from '../realms/schema/users.js';
import { subjectKey } from '../standing/holder.js';
import { Batches, SHELVES } from './batches.js';
import { EventWriter } from './event-writer.js';
import type { EventKind, ShownEvent, StoredEvent } from './event.js';

export interface EventSearch {
  /** Any of these users. */
  readonly subjects?: readonly string[];
  /** A part of the name of whoever acted, in any case. */
  readonly by?: string;
  readonly application?: string;
  readonly kind?: EventKind;
  /** From this instant on. */
  readonly since?: number;
  /** Before this instant. */
  readonly until?: number;
  /** The id of an event. Only earlier ones are found. */
  readonly cursor?: string;
}

interface Found {
  readonly id: string;
  readonly event: StoredEvent;
}

const ID = /^([\da-z]{9})-[\da-z]{8}-[\da-f]{12}$/;

/** Ids sort as their events happened. */
const idOf = ({ at, turn }: StoredEvent, tag: string): string =>
  `${at.toString(36).padStart(9, '0')}-${turn.toString(36).padStart(8, '0')}-${tag}`;

/** The lasting record of who signed in where, and of what was changed. */
@Injectable()
export class Events {
  constructor(
    private readonly batches: Batches,
    private readonly writer: EventWriter,
    private readonly clock: Clock,
  ) {}

  /** Newest first, a few at a time. Batches overlap, so an event waits until no unread one can hold a later. */
  async *search(realm: Realm, search: EventSearch): AsyncGenerator<ShownEvent[]> {
    const { kind, cursor } = search;
    const [since, last] = this.periodOf(realm, search);
    const matches = matcherOf(search);
    await this.writer.flush(realm.id);
    let held: Found[] = [];
    for await (const batch of this.batches.upTo(realm, last)) {
      if (batch.end < since) break;
      if (batch.first > (last ?? Infinity) || (kind && SHELVES[kind] !== batch.shelf)) continue;
      const ready = held.filter(({ event }) => event.at > batch.end);
      held = held.filter(({ event }) => event.at <= batch.end);
      if (ready.length > 0) yield shown(ready);
      await giveWay();
      for (const event of await batch.read()) {
        if (event.at < since || event.at > (last ?? Infinity) || !matches(event)) continue;
        const id = idOf(event, batch.tag);
        if (!cursor || id < cursor) held.push({ id, event });
      }
    }
    if (held.length > 0) yield shown(held);
  }

  /** The first instant and the last. */
  private periodOf(
    { events }: Realm,
    { since = 0, until, cursor }: EventSearch,
  ): [number, number?] {
    const [, time] = ID.exec(cursor ?? '') ?? [];
    if (cursor && !time) throw new Refusal('request_invalid', 'the cursor is not one of this list');
    const last = Math.min((until ?? Infinity) - 1, time ? Number.parseInt(time, 36) : Infinity);
    const oldest = events.keep ? this.clock.now() - events.keep : 0;
    return [Math.max(since, oldest), last === Infinity ? undefined : Math.max(last, 0)];
  }
}

function matcherOf({
  subjects,
  by,
  application,
  kind,
}: EventSearch): (event: StoredEvent) => boolean {
  const users = subjects?.map(subjectKey);
  const actor = by && usernameKey(by);
  return (event) =>
    (!kind || event.kind === kind) &&
    (!application || event.application === application) &&
    (!actor || usernameKey(event.by ?? '').includes(actor)) &&
    (!users || users.includes(subjectKey(event.subject ?? '')));
}

function shown(found: readonly Found[]): ShownEvent[] {
  return found
    .toSorted((one, other) => (one.id < other.id ? 1 : -1))
    .map(({ id, event: { at, turn: _turn, ...facts } }) => ({
      id,
      at: formatInstant(at),
      ...facts,
    }));
}
