import {
  type Client,
  type Entry,
  type Filter,
  MessageResponseStatus,
  PagedResultsControl,
  PresenceFilter,
  SearchRequest,
  type SearchResponse,
  StatusCodeParser,
} from 'ldapts';
import { isSame } from './entries.js';

const PAGE_SIZE = 200;
/** Of one search, and also the ranges of one attribute. */
const MAX_PAGES = 500;

/** Active Directory's name for a part of a long attribute. The last part ends in `*`. */
const RANGE = /^(.+);range=(\d+)-(\d+|\*)$/i;

/** Active Directory refers to these partitions in each search from a domain's root. They hold no users or groups. */
const OF_ITS_OWN = /^ldaps?:\/\/[^/]*\/(DC=DomainDnsZones|DC=ForestDnsZones|CN=Configuration),DC=/i;

export const hidesEntries = (referral: string): boolean => !OF_ITS_OWN.test(referral);

export interface Search {
  readonly base: string;
  /** Without one, the entry at `base` is read. */
  readonly filter?: Filter;
  readonly attributes: string[];
  readonly binaryAttributes?: string[];
  /** No more entries than this are wanted. Without it, a filter's results are read in pages. */
  readonly enough?: number;
  /** The caller refuses more entries than this, so no page is read once there are. */
  readonly most?: number;
}

export interface Found {
  readonly entries: Entry[];
  /** Where other servers may have more. They are not asked: they would be sent the passwords. */
  readonly referrals: string[];
}

/** ldapts's own `search` stops at an empty page, and hides the cookie and the result code. */
interface Wire {
  _nextMessageId(): number;
  _send(request: SearchRequest): Promise<SearchResponse>;
}

/** Gives all that the server has, with every value, or throws. It never gives a part. */
export async function searchToEnd(client: Client, search: Search): Promise<Found> {
  const found = await allPages(client, search);
  for (const entry of found.entries) await joinRanges(client, entry, search);
  return found;
}

/** RFC 2696, 3: only an empty cookie ends the results. A page may be empty. */
async function allPages(client: Client, search: Search): Promise<Found> {
  const found: Found = { entries: [], referrals: [] };
  const isPaged = search.filter !== undefined && search.enough === undefined;
  let cookie: Buffer | undefined;
  for (let page = 0; page < MAX_PAGES; page++) {
    const paging = new PagedResultsControl({ value: { size: PAGE_SIZE, cookie } });
    const response = await send(client, search, isPaged ? [paging] : []);
    for (const entry of response.searchEntries) {
      const names = entry.attributes.map(({ type }) => type);
      found.entries.push(
        entry.toObject(
          [],
          names.filter((name) => isBinary(name, search)),
        ),
      );
    }
    for (const { uris } of response.searchReferences) found.referrals.push(...uris);
    const answer = response.controls?.find((control) => control instanceof PagedResultsControl);
    if (cookie && !answer?.value) throw new Error('it stopped paging before the last page');
    cookie = answer?.value?.cookie;
    if (!cookie?.length || found.entries.length > (search.most ?? Infinity)) return found;
  }
  throw new Error(`a search below ${search.base} has more than ${MAX_PAGES} pages`);
}

/** A server answers in its own spelling, and may add a range. */
const isBinary = (name: string, { binaryAttributes = [] }: Search): boolean =>
  binaryAttributes.some((one) => isSame(one, RANGE.exec(name)?.[1] ?? name));

async function send(
  client: Client,
  { base, filter, attributes, binaryAttributes, enough }: Search,
  controls: PagedResultsControl[],
): Promise<SearchResponse> {
  const wire = client as unknown as Wire;
  const request = new SearchRequest({
    messageId: wire._nextMessageId(),
    baseDN: base,
    scope: filter ? 'sub' : 'base',
    filter: filter ?? new PresenceFilter({ attribute: 'objectClass' }),
    attributes,
    explicitBufferAttributes: binaryAttributes,
    sizeLimit: enough,
    controls,
  });
  const response = await wire._send(request);
  const { status, searchEntries } = response;
  // The server's own limit may be lower than ours.
  const hasEnough =
    status === MessageResponseStatus.SizeLimitExceeded && searchEntries.length === enough;
  if (status === MessageResponseStatus.Success || hasEnough) return response;
  throw StatusCodeParser.parse(response);
}

async function joinRanges(client: Client, entry: Entry, search: Search): Promise<void> {
  const attributes = Object.keys(entry).flatMap((name) => RANGE.exec(name)?.[1] ?? []);
  for (const attribute of attributes) {
    const values = await allRanges(client, entry, attribute, search);
    // The attribute may also have come under its plain name, with no values.
    const plain = Object.keys(entry).find((name) => isSame(name, attribute));
    entry[plain ?? attribute] = values as Entry[string];
  }
}

async function allRanges(
  client: Client,
  first: Entry,
  attribute: string,
  { binaryAttributes }: Search,
): Promise<unknown[]> {
  let values: unknown[] = [];
  let entry: Entry | undefined = first;
  for (let page = 0; page < MAX_PAGES; page++) {
    const part = entry && rangeIn(entry, attribute);
    if (part?.from !== values.length) break;
    values = values.concat(part.values);
    if (part.isLast) return values;
    const attributes = [`${attribute};range=${values.length}-*`];
    [entry] = (await allPages(client, { base: first.dn, attributes, binaryAttributes })).entries;
  }
  throw new Error(`it gave only ${values.length} values of ${attribute} for ${first.dn}`);
}

function rangeIn(
  entry: Entry,
  attribute: string,
): { from: number; isLast: boolean; values: unknown[] } | undefined {
  for (const [name, values] of Object.entries(entry)) {
    const [, plain = '', from, to] = RANGE.exec(name) ?? [];
    if (isSame(plain, attribute))
      return { from: Number(from), isLast: to === '*', values: [values].flat() };
  }
  return undefined;
}
