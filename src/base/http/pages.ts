import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Eta } from 'eta';
import type { Refusal } from '../errors/refusal.js';
import { Languages } from '../languages/languages.js';
import type { MessageKey } from '../languages/messages.js';
import { currentReference } from '../log/audit.js';
import { type Fields, presentFields } from './addresses.js';
import { Answer, content } from './answer.js';
import { languageFor, type Multilingual, switchUrl } from './language-choice.js';
import { allow, type Framing } from './security-headers.js';

export const VIEWS = new URL('../../../views/', import.meta.url);

const LINKS = [
  ['help', 'link.help'],
  ['privacy', 'link.privacy'],
  ['terms', 'link.terms'],
] as const;

interface Looks {
  readonly name: string;
  readonly url: string;
  readonly logo?: unknown;
  readonly darkLogo?: unknown;
  readonly stylesheet?: unknown;
  readonly links?: Readonly<Partial<Record<(typeof LINKS)[number][0], string>>>;
}

/** Whose page it is. The console names no languages, and is in English. */
export type Site = Looks | (Looks & Multilingual);

const ENGLISH = new Languages(['en']);

const templates = new Eta({ views: fileURLToPath(VIEWS), cache: true });

/** For HTML that is no answer to a request. */
export const rendered = (view: string, data: object): string => templates.render(view, data);

/**
 * It is worded as it is sent, in the language of its request. A page has the switch if its data has
 * `here`: the path, below the site's URL, at which a GET shows it again.
 */
export function page(site: Site, view: string, data: object, status = 200): Answer {
  return new Answer((response) => {
    const language =
      'languages' in site ? site.languages.in(languageFor(site, response.req)) : ENGLISH.in('en');
    const { say, sayInHtml, tag } = language;
    const frame = { site: shownOf(site), language, languages: switchOf(site, data) };
    const html = templates.render(view, { ...data, ...frame, say, sayInHtml });
    content('text/html; charset=utf-8', html, status).send(response.set('Content-Language', tag));
  });
}

function shownOf({ name, url, logo, darkLogo, stylesheet, links = {} }: Site): object {
  return {
    name,
    url,
    hasLogo: Boolean(logo),
    hasDarkLogo: Boolean(darkLogo),
    hasStylesheet: Boolean(stylesheet),
    links: LINKS.flatMap(([kind, label]) => (links[kind] ? { label, url: links[kind] } : [])),
  };
}

function switchOf(site: Site, { here }: { here?: string }): object[] {
  if (!here || !('languages' in site) || site.languages.tags.length < 2) return [];
  return site.languages.names.map((one) => ({ ...one, url: switchUrl(site, one.tag, here) }));
}

export interface WayOn {
  readonly label: MessageKey;
  readonly url: string;
}

/** What is known of a user who has met a refusal. */
export interface Predicament {
  readonly application?: string;
  readonly account?: string;
  /** She only repeated a sign-in that has succeeded. */
  readonly isSignedIn?: boolean;
  /** The best comes first. */
  readonly ways: readonly WayOn[];
  /** Where a change of language leads. */
  readonly here?: string;
  /** Set where the page is only shown again: that of the request which was refused. */
  readonly reference?: string;
}

/** It always leads on: failing all else, to the first page of its site. */
export function errorPage(
  site: Site,
  { code, messageKey, status }: Refusal,
  known: Predicament = { ways: [] },
): Answer {
  const first: WayOn = {
    label: 'id' in site ? 'way.startAgain' : 'way.frontPage',
    url: `${site.url}/`,
  };
  const ways = known.ways.length > 0 ? known.ways : [first];
  const reference = known.reference ?? currentReference();
  const data = { ...known, ways, code, messageKey, reference };
  if (known.reference) return page(site, 'error', data);
  // After an outage, a reload should send the same request again.
  return (known.application && status < 500 ? revisitablePage : page)(site, 'error', data, status);
}

export interface Link {
  readonly label: string;
  readonly url: string;
}

/** A page that may run this one script. */
export function scripted(script: string, framing: Framing = {}): typeof page {
  const digest = createHash('sha256').update(script).digest('base64');
  return (site, view, data, status) => {
    const shown = page(site, view, { ...data, script }, status);
    return new Answer((response) => {
      allow(response, digest, framing);
      shown.send(response);
    });
  };
}

// The second half of a double click would abandon the answer to the first, and its cookie too.
// So would an impatient click while the answer is slow.
export const SEND_ONCE =
  'let sent = 0; onpageshow = (e) => { if (e.persisted) sent = 0 }; ' +
  'onsubmit = (e) => { if (Date.now() - sent < 10000) e.preventDefault(); else sent = Date.now() }';

const REVISITABLE = `history.replaceState(null, '', location.href); ${SEND_ONCE}`;

/** A page that may answer a POST. Back and reload then GET its address, and resend no form. */
export const revisitablePage = scripted(REVISITABLE);

/** The same, with a script from the views as well. A browser digests it with plain line ends. */
export function revisitableWith(file: string): typeof page {
  const script = readFileSync(new URL(file, VIEWS), 'utf8').replaceAll('\r\n', '\n');
  return scripted(`${REVISITABLE};\n${script}`);
}

// A refresh would wait for the frames, and so for ever if one of them hangs.
const GO_ON =
  "const a = document.getElementById('next'); if (a) setTimeout(() => location.replace(a.href), a.dataset.seconds * 1000)";

/** A page that loads frames, and then follows its link `#next`, if it has one. */
export function passingPage<Data extends { frames: readonly string[] }>(
  site: Site,
  view: string,
  data: Data,
): Answer {
  return scripted(GO_ON, { frames: data.frames })(site, view, data);
}

export interface Recipient extends Link {
  /** Who may frame the page. It asks the user nothing, so a frame can trick them into nothing. */
  readonly framers?: readonly string[];
  /** Without scripts the page stands still, and could be taken for the end of the sign-out. */
  readonly isSignOut?: boolean;
}

/** A form that carries a message to another site: by itself, or by its button without scripts. */
export function handOver(site: Site, to: Recipient, fields: Fields): Answer {
  const submitting = scripted('document.forms[0].submit()', { framers: to.framers });
  return submitting(site, 'hand-over', { to, fields: presentFields(fields) });
}

/** What an application is told of a refusal: no more than the error page shows. */
export function publicDescription({ message, code }: Refusal): string {
  return `${message} (${code}, reference ${currentReference()})`;
}
