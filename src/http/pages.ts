import { createHash } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Eta } from 'eta';
import { currentReference } from '../audit/audit.js';
import type { Refusal } from '../errors/refusal.js';
import { type Fields, presentFields } from './addresses.js';
import { type Answer, content, withHeaders } from './answer.js';
import { CONTENT_SECURITY_POLICY } from './security-headers.js';

export const VIEWS = new URL('../../views/', import.meta.url);

/** Whose page it is. */
export interface Site {
  readonly name: string;
  readonly url: string;
  readonly logo?: unknown;
}

const templates = new Eta({ views: fileURLToPath(VIEWS), cache: true });

export function page(site: Site, view: string, data: object, status = 200): Answer {
  const { name, url, logo } = site;
  const html = templates.render(view, { ...data, site: { name, url, hasLogo: Boolean(logo) } });
  return content('text/html; charset=utf-8', html, status);
}

/** A realm's error page always leads on, to the user's page or to a new sign-in. */
export function errorPage(site: Site, { code, message, status }: Refusal): Answer {
  const canStartAgain = 'id' in site;
  return page(
    site,
    'error',
    { code, message, canStartAgain, reference: currentReference() },
    status,
  );
}

export interface Link {
  readonly label: string;
  readonly url: string;
}

const SUBMIT = 'document.forms[0].submit()';
const SUBMIT_HASH = createHash('sha256').update(SUBMIT).digest('base64');

/** A form that carries a message to another site: by itself, or by its button without scripts. */
export function handOver(site: Site, to: Link, fields: Fields): Answer {
  return withHeaders(
    page(site, 'hand-over', { to, fields: presentFields(fields), script: SUBMIT }),
    {
      'Content-Security-Policy': `${CONTENT_SECURITY_POLICY}; script-src 'sha256-${SUBMIT_HASH}'`,
    },
  );
}

/** What an application is told of a refusal: no more than the error page shows. */
export function publicDescription({ message, code }: Refusal): string {
  return `${message} (${code}, reference ${currentReference()})`;
}
