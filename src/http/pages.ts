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

export function errorPage(site: Site, refusal: Refusal, wayOn?: Link): Answer {
  const { code, message, status } = refusal;
  return page(site, 'error', { code, message, wayOn, reference: currentReference() }, status);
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
