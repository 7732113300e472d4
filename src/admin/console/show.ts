import type { Answer } from '../../base/http/answer.js';
import { forOnePage } from '../../base/http/csrf.js';
import { scripted, SEND_ONCE, type Site } from '../../base/http/pages.js';
import { formatInstant } from '../../base/text/time.js';
import type { ConsoleVisit } from './console-visit.js';
import { tabsFor } from './tabs.js';

// The buttons stay hidden without scripts, and a click then selects the whole value.
const copyingPage = scripted(
  "if (navigator.clipboard) for (const b of document.querySelectorAll('[data-copy]')) { b.hidden = false; " +
    "b.onclick = () => navigator.clipboard.writeText(b.previousElementSibling.textContent).then(() => { b.firstChild.data = 'Copied'; " +
    "setTimeout(() => b.firstChild.data = 'Copy', 2000) }) }; " +
    SEND_ONCE,
);

export function brokerSite(consoleUrl: string): Site {
  return { name: 'Crossrealm', url: consoleUrl.replace(/\/admin$/, '') };
}

export function realmPageUrl(consoleUrl: string, realmId: string): string {
  return `${consoleUrl}/realms/${encodeURIComponent(realmId)}`;
}

export function show(visit: ConsoleVisit, view: string, data: object, status = 200): Answer {
  const { url, admin, realm, reports } = visit;
  const shown = realm && { id: realm.id, name: realm.name, url: realmPageUrl(url, realm.id) };
  const tabs = realm && tabsFor(admin, realm);
  const csrf = forOnePage(visit.csrf);
  const frame = { url, csrf, admin: admin.name, realm: shown, tabs, reports, time };
  return copyingPage(brokerSite(url), `admin/${view}`, { ...frame, ...data }, status);
}

function time(instant: number): string {
  return `${formatInstant(instant).slice(0, 19).replace('T', ' ')} UTC`;
}
