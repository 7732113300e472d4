import { mismatch, Refusal } from '../../../../base/errors/refusal.js';
import { normalAddress } from '../../../../base/http/addresses.js';
import { element, type Markup, xmlns } from '../../../../base/xml/builder.js';
import type { Element } from '../../../../base/xml/element.js';
import { ns } from '../../../../base/xml/namespaces.js';
import type { Realm } from '../../../../realms/realm.js';
import type { Visit } from '../../../../realms/visit.js';

export const ADDRESSING_HEADERS = [
  'wsa:Action',
  'wsa:To',
  'wsa:MessageID',
  'wsa:ReplyTo',
  'wsa:FaultTo',
] as const;

const ANONYMOUS = `${ns.wsa}/anonymous`;

export interface Addressing {
  readonly action?: string;
  readonly to?: string;
  readonly messageId?: string;
  /** Where answers and faults are wanted. */
  readonly returnAddresses: readonly string[];
}

export function readAddressing(headers: readonly Element[]): Addressing {
  const text = (name: (typeof ADDRESSING_HEADERS)[number]): string | undefined =>
    headers
      .find((one) => one.is(name))
      ?.allowOnly()
      .text.trim();
  const to = text('wsa:To');
  return {
    action: text('wsa:Action'),
    // WS-Addressing Core 3.2: this is what an absent header means.
    to: to === ANONYMOUS ? undefined : to,
    messageId: text('wsa:MessageID'),
    returnAddresses: headers
      .filter((one) => one.is('wsa:ReplyTo', 'wsa:FaultTo'))
      .map((one) => one.one('wsa:Address').text.trim()),
  };
}

/** A message is for the address that it came to, and its answer goes back on the same connection. */
export function checkRoute({ to, returnAddresses }: Addressing, { realm, path }: Visit): void {
  if (to !== undefined && !leadsTo(to, realm, path))
    throw mismatch('destination_mismatch', 'wsa:To', realm.url + path, to);
  const elsewhere = returnAddresses.find((one) => one !== ANONYMOUS);
  if (elsewhere !== undefined)
    throw new Refusal('reply_address_unsupported', `an answer is wanted at ${elsewhere}`);
}

/** As requests are routed: below the realm, neither case, a last slash nor a query matters. */
function leadsTo(address: string, realm: Realm, path: string): boolean {
  const base = normalAddress(realm.url).replace(/\/$/, '');
  const below = (one: string): string =>
    normalAddress(one).slice(base.length).toLowerCase().split('?', 1).join().replace(/\/$/, '');
  return normalAddress(address).startsWith(base) && below(address) === below(realm.url + path);
}

/** A gateway may filter by any of the places that name an action, so all must name the body's. */
export function checkActions(named: readonly (string | undefined)[], expected: string): void {
  const other = named.find((action) => action !== undefined && action !== expected);
  if (other !== undefined) throw mismatch('action_mismatch', 'action', expected, other);
}

/** The headers of an answer, by their ids. A client that does not use WS-Addressing gets none. */
export function replyHeaders(
  request: Addressing | undefined,
  action: string,
): Record<string, Markup> {
  if (request?.action === undefined) return {};
  const header = (name: string, value: string): Record<string, Markup> => ({
    [name]: element(`wsa:${name}`, { ...xmlns('wsa', 'wsu'), 'wsu:Id': name }, value),
  });
  const { messageId } = request;
  return { ...header('Action', action), ...(messageId && header('RelatesTo', messageId)) };
}
