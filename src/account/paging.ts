import { queryOf } from '../base/http/parameters.js';
import type { Visit } from '../realms/visit.js';
import { ACCOUNT_PATH } from './account-holders.js';

const PAGE_SIZE = 20;

export interface Paged<T> {
  readonly items: readonly T[];
  readonly number: number;
  readonly pages: number;
  readonly previous?: string;
  readonly next?: string;
}

/** The part of a list that the query asks for. `name` is its parameter, and the id of its heading. */
export function paged<T>({ realm, request }: Visit, name: string, all: readonly T[]): Paged<T> {
  const pages = Math.max(1, Math.ceil(all.length / PAGE_SIZE));
  const asked = Math.trunc(Number(queryOf(request).get(name))) || 1;
  const number = Math.min(Math.max(asked, 1), pages);
  const urlOf = (other: number): string | undefined =>
    other < 1 || other > pages ? undefined : `${realm.url}${ACCOUNT_PATH}?${name}=${other}#${name}`;
  const items = all.slice((number - 1) * PAGE_SIZE, number * PAGE_SIZE);
  return { items, number, pages, previous: urlOf(number - 1), next: urlOf(number + 1) };
}
