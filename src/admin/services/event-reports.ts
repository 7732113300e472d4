import { pipeline } from 'node:stream/promises';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { errorCode } from '../../base/errors/system-error.js';
import { Answer } from '../../base/http/answer.js';
import type { Parameters } from '../../base/http/parameters.js';
import { Audit } from '../../base/log/audit.js';
import type { Batch } from '../../base/store/store.js';
import { DAY, parseInstant } from '../../base/text/time.js';
import { EVENT_KINDS, type ShownEvent } from '../../events/event.js';
import { Events, type EventSearch } from '../../events/events.js';
import { type FormatName, FORMATS } from '../../events/formats.js';
import type { Realm } from '../../realms/realm.js';
import type { Admin } from '../access/admin.js';
import { HolderNames } from './holder-names.js';
import { ServedRealms } from './served-realms.js';

export const EVENT_FILTERS = ['subject', 'by', 'application', 'kind', 'since', 'until'] as const;

/** Searches and exports a realm's events, for its viewers. */
@Injectable()
export class EventReports {
  constructor(
    private readonly served: ServedRealms,
    private readonly events: Events,
    private readonly names: HolderNames,
    private readonly audit: Audit,
  ) {}

  async page(
    admin: Admin,
    realmId: string,
    query: Parameters,
    limit: number,
  ): Promise<Batch<ShownEvent>> {
    const realm = this.served.toView(admin, realmId);
    let found: ShownEvent[] = [];
    for await (const more of this.events.search(realm, await this.searchIn(realm, query))) {
      found = found.concat(more);
      if (found.length > limit) return { items: found.slice(0, limit), next: found[limit - 1]?.id };
    }
    return { items: found };
  }

  /** All that is found, at the reader's pace. A failure cuts the connection, lest a part pass for the whole. */
  async download(
    admin: Admin,
    realmId: string,
    query: Parameters,
    format: FormatName,
  ): Promise<Answer> {
    const realm = this.served.toView(admin, realmId);
    const { mediaType, head, lineOf } = FORMATS[format];
    const found = this.events.search(realm, await this.searchIn(realm, query));
    // Until the first byte, a failure can still be answered as one.
    const first = await found.next();
    async function* text(): AsyncGenerator<string> {
      yield head + (first.done ? '' : first.value.map(lineOf).join(''));
      for await (const events of found) yield events.map(lineOf).join('');
    }
    return new Answer((response) => {
      response.attachment(`${realm.id}-events.${format}`).type(`${mediaType}; charset=utf-8`);
      pipeline(text(), response).catch((error: unknown) => {
        if (errorCode(error) !== 'ERR_STREAM_PREMATURE_CLOSE')
          this.audit.refused(error, { admin: admin.name });
      });
    });
  }

  private async searchIn(realm: Realm, query: Parameters): Promise<EventSearch> {
    const [search, name] = [searchOf(query), query.get('subject')?.trim()];
    return name ? { ...search, subjects: await this.names.subjectsOf(realm, name) } : search;
  }
}

function searchOf(query: Parameters): EventSearch {
  const given = (name: string): string | undefined => query.get(name)?.trim() || undefined;
  const kind = EVENT_KINDS.find((one) => one === given('kind'));
  if (given('kind') && !kind)
    throw new Refusal('request_invalid', `kind must be one of: ${EVENT_KINDS.join(', ')}`);
  return {
    by: given('by'),
    application: given('application'),
    kind,
    since: instantOf('since', given('since'), 0),
    until: instantOf('until', given('until'), DAY),
    cursor: given('cursor'),
  };
}

/** A date stands for that whole day in UTC, so it is moved by `inDay`. */
function instantOf(name: string, text: string | undefined, inDay: number): number | undefined {
  if (text === undefined) return undefined;
  try {
    // An offset's plus sign that was not escaped arrives as a space.
    if (text.includes('T')) return parseInstant(text.replace(' ', '+'));
    return parseInstant(`${text}T00:00:00Z`) + inDay;
  } catch {
    throw new Refusal('request_invalid', `${name} must be like 2030-01-31 or 2030-01-31T08:00:00Z`);
  }
}
