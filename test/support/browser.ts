import { load } from 'cheerio/slim';
import { CookieJar } from 'tough-cookie';
import { PASSWORD } from './broker.ts';

const isLoopback = (url) => ['127.0.0.1', 'localhost'].includes(new URL(url).hostname);

/**
 * A browser without scripts. It follows redirects and hand-over forms, and, as SameSite=Lax has
 * it, sends no cookie with a POST to another origin. It stops short of any address that is not
 * loopback, or that `stopAt` matches, and returns the request as `{ arrived: true, url, params }`.
 */
export class Browser {
  jar = new CookieJar();

  open(url, options = {}) {
    return this.send({ url: String(url) }, options);
  }

  /** Posts as a page of another site would. */
  post(url, fields, options = {}) {
    return this.send({ url: String(url), fields, crossSite: true }, options);
  }

  /** Sends the page's form whose action ends in `action`, or else its first one. */
  submit(page, fields = {}, { action = '', ...options } = {}) {
    const form = page.forms?.find((one) => one.url.endsWith(action));
    if (!form) throw new Error(`there is no such form at ${page.url}: ${page.text}`);
    return this.send({ ...form, fields: { ...form.fields, ...fields } }, options);
  }

  signIn(page, username = 'alice', password = PASSWORD, options = {}) {
    return this.submit(page, { username, password }, options);
  }

  async send(request, options = {}, hops = 0) {
    const { url, fields, crossSite } = request;
    if (hops > 30) throw new Error(`too many redirects, at ${url}`);
    if (!isLoopback(url) || (hops > 0 && options.stopAt?.test(url))) return arrival(request);

    const cookie = crossSite ? '' : await this.jar.getCookieString(url);
    const response = await fetch(url, {
      method: fields ? 'POST' : 'GET',
      body: fields && new URLSearchParams(fields),
      headers: { accept: 'text/html', ...(cookie && { cookie }), ...options.headers },
      redirect: 'manual',
    });
    for (const line of response.headers.getSetCookie())
      await this.jar.setCookie(line, url, { ignoreError: true });
    const page = readPage(url, response, await response.text());
    const location = response.headers.get('location');
    const next = location ? { url: new URL(location, url).href } : page.handOver;
    return next && options.follow !== false ? this.send(next, options, hops + 1) : page;
  }
}

function arrival(request) {
  const { search, hash } = new URL(request.url);
  const params =
    request.fields ?? Object.fromEntries(new URLSearchParams(hash ? hash.slice(1) : search));
  return { ...request, arrived: true, method: request.fields ? 'POST' : 'GET', params };
}

function readPage(url, { status, headers }, html) {
  const $ = load(html);
  const forms = $('form')
    .toArray()
    .map((form) => {
      const target = new URL($(form).attr('action') ?? '', url);
      const hidden = $(form).find('input[type=hidden][name]').toArray();
      const fields = Object.fromEntries(
        hidden.map(({ attribs }) => [attribs.name, attribs.value ?? '']),
      );
      return { url: target.href, fields, crossSite: target.origin !== new URL(url).origin };
    });
  const carriesMessage = ['SAMLRequest', 'SAMLResponse', 'wresult', 'state'].some(
    (name) => forms[0]?.fields[name],
  );
  return {
    url,
    status,
    headers,
    html,
    $,
    forms,
    handOver: carriesMessage && $('input[type=password]').length === 0 ? forms[0] : undefined,
    title: $('h1').text(),
    text: $('body').text().replace(/\s+/g, ' ').trim(),
    code: $('#code').text() || $('[data-code]').attr('data-code'),
    reference: $('#reference').text() || undefined,
  };
}
