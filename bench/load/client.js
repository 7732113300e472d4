import { Agent, request } from 'node:http';

export const agent = new Agent({ keepAlive: true, timeout: 2000 });
const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"' };

/** One request, with a `form` or a `body` as a POST. It is leaner than `fetch`, to leave the cores to the server. */
export function send(url, { form, body, headers = {} } = {}) {
  const options = form
    ? {
        method: 'POST',
        headers: { ...headers, 'content-type': 'application/x-www-form-urlencoded' },
      }
    : { method: body ? 'POST' : 'GET', headers };
  return new Promise((resolve, reject) => {
    request(url, { agent, ...options }, (response) => {
      const chunks = [];
      response.on('error', reject).on('data', (chunk) => chunks.push(chunk));
      response.on('end', () =>
        resolve({
          url,
          status: response.statusCode,
          headers: response.headers,
          body: Buffer.concat(chunks).toString(),
        }),
      );
    })
      .on('error', reject)
      .end(form ? String(new URLSearchParams(form)) : body);
  });
}

/** Keeps one realm's cookies, and follows redirects until one leaves the server. */
export class Browser {
  cookies = new Map();

  async open(url, form) {
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const page = await send(url, { form, headers: cookie ? { cookie } : {} });
    for (const line of page.headers['set-cookie'] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    if (!page.headers.location) return page;
    const next = new URL(page.headers.location, url);
    return next.origin === new URL(url).origin ? this.open(next.href) : { ...page, leavesTo: next };
  }

  /** Sends the page's first form, with its hidden fields and these. */
  submit(page, fields) {
    const action = unescape(found(/<form[^>]* action="([^"]*)"/i.exec(page.body)?.[1], page));
    return this.open(new URL(action, page.url).href, { ...hiddenFields(page), ...fields });
  }
}

export function hiddenFields({ body }) {
  const inputs = body.matchAll(/<input type="hidden" name="([^"]*)" value="([^"]*)"/gi);
  return Object.fromEntries([...inputs].map(([, name, value]) => [name, unescape(value)]));
}

/** The value, which this answer should have held. */
export function found(value, { url, status, headers, body }) {
  if (value) return value;
  const text = body.replace(/<[^>]*>|\s+/g, ' ').replace(/ +/g, ' ');
  throw new Error(
    `${url.slice(0, 100)} answered ${status}: ${headers.location ?? text.slice(-500)}`,
  );
}

function unescape(html) {
  return html.replace(/&(?:#(\d+)|(\w+));/g, (all, code, name) =>
    code ? String.fromCodePoint(Number(code)) : (ENTITIES[name] ?? all),
  );
}
