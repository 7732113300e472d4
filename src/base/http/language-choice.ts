import type { Request } from 'express';
import type { Languages } from '../languages/languages.js';
import { DAY } from '../text/time.js';
import { withQuery } from './addresses.js';
import { type Answer, redirect } from './answer.js';
import { Cookies, type CookieScope } from './cookies.js';
import { queryOf } from './parameters.js';
import { PerRequest } from './per-request.js';

const COOKIE = 'language';
const REMEMBERED_FOR = 365 * DAY;
const MAX_PATH_LENGTH = 16 * 1024;

/** A site whose pages come in several languages. */
export interface Multilingual {
  readonly url: string;
  readonly cookies: CookieScope;
  readonly languages: Languages;
}

const wishes = new PerRequest<readonly string[]>();

/** The languages that the application behind this request has asked for. The first to be noted count. */
export function noteWishes(request: Request, tags: readonly string[] | undefined): void {
  if (tags && !wishes.get(request)) wishes.set(request, tags);
}

/** What the user has picked on the switch, if the site still offers it. */
export function pickedLanguage(site: Multilingual, request: Request): string | undefined {
  const picked = new Cookies(request, site.cookies).get(COOKIE);
  return site.languages.tags.find((tag) => tag === picked);
}

/** For a user who has been reading pages in this language, and should go on in it. */
export function pickUnlessPicked(site: Multilingual, request: Request, tag: string): void {
  if (!pickedLanguage(site, request)) new Cookies(request, site.cookies).set(COOKIE, tag);
}

/** The user's pick, or else the application's wish, or else the browser's. */
export function languageFor(site: Multilingual, request: Request): string {
  const { languages } = site;
  return (
    pickedLanguage(site, request) ??
    languages.nearest(wishes.get(request) ?? []) ??
    (request.acceptsLanguages(...languages.tags) || languages.fallback)
  );
}

/** For another site that is about to show the user a page. It hears the browser by itself. */
export function languagesToPassOn(site: Multilingual, request: Request): string[] {
  const picked = pickedLanguage(site, request);
  return [...new Set([...(picked ? [picked] : []), ...(wishes.get(request) ?? [])])];
}

/** `back` is a path below the site's URL. */
export function switchUrl({ url }: { url: string }, tag: string, back: string): string {
  return withQuery(`${url}/language/${tag}`, { back });
}

/** Remembers the pick, and leads back to the page. It never leads out of the site. */
export function switchLanguage(site: Multilingual, request: Request, tag: string): Answer {
  // Another site's link must not leave a user with pages that she cannot read.
  const isHers = request.get('Sec-Fetch-Site') !== 'cross-site';
  if (isHers && site.languages.tags.includes(tag))
    new Cookies(request, site.cookies).set(COOKIE, tag, REMEMBERED_FOR);
  const { href: home } = new URL(`${site.url}/`);
  const back = URL.parse(site.url + (queryOf(request).get('back', MAX_PATH_LENGTH) ?? '/'))?.href;
  return redirect(back?.startsWith(home) ? back : home);
}
