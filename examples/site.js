// The demo's own pages, and the routes that the three sample applications share.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Eta } from 'eta';
import express from 'express';
import * as oidc from './applications/oidc.js';
import * as saml from './applications/saml.js';
import * as wsfed from './applications/wsfed.js';
import { browserOf, COOKIE, cookiesOf, Sessions } from './sessions.js';

const APPLICATIONS = [
  { id: 'wiki', name: 'Wiki', protocol: 'WS-Federation', library: 'xml-crypto', ...wsfed },
  { id: 'crm', name: 'CRM', protocol: 'SAML 2.0', library: 'node-saml', ...saml },
  { id: 'portal', name: 'Portal', protocol: 'OpenID Connect', library: 'openid-client', ...oidc },
].map((application) => ({ ...application, sessions: new Sessions() }));

const WAYS = [
  { whr: '', name: 'Let the broker ask', user: 'anyone' },
  { whr: 'local', name: 'Acme password', user: 'alice' },
  { whr: 'partner-wsfed', name: 'Partner over WS-Federation', user: 'carol' },
  { whr: 'partner-saml', name: 'Partner over SAML 2.0', user: 'carol' },
  { whr: 'partner-oidc', name: 'Partner over OpenID Connect', user: 'carol' },
  { whr: 'partner-oauth2', name: 'Partner over OAuth 2.0', user: 'carol' },
];

const VIEWS = join(import.meta.dirname, 'views');

const templates = new Eta({ views: VIEWS, cache: true });

export function show(response, view, data) {
  const userAt = ({ sessions }) => sessions.of(response.req)?.subject;
  response
    .set('Content-Security-Policy', "default-src 'none'; style-src 'self'; img-src 'self' data:")
    .send(templates.render(view, { applications: APPLICATIONS, userAt, ...data }));
}

/** The applications wait for `brokerIsUp`, since they read its metadata. */
export function site(url, brokerIsUp = Promise.resolve()) {
  const router = express.Router();
  router.get('/', (_request, response) => show(response, 'start', { ways: WAYS }));
  router.get('/signed-out', (_request, response) => show(response, 'signed-out'));
  for (const title of ['Help', 'Privacy', 'Terms'])
    router.get(`/${title.toLowerCase()}`, (_request, response) =>
      show(response, 'about', { title }),
    );
  router.get('/demo.css', (_request, response) => response.sendFile('demo.css', { root: VIEWS }));
  router.get('/realms/acme/start-over', dropCookies('/realms/acme', '/realms/partner/start-over'));
  router.get('/realms/partner/start-over', dropCookies('/realms/partner', '/'));
  const wait = (_request, _response, next) => void brokerIsUp.then(() => next());
  for (const application of APPLICATIONS)
    router.use(`/${application.id}`, wait, host(application, url));
  return router;
}

/** A browser sends a realm's cookies only below its path, so each realm needs a visit. */
function dropCookies(path, next) {
  return (request, response) => {
    const names = Object.keys(cookiesOf(request)).filter((name) => name.startsWith('crossrealm.'));
    for (const name of names) response.clearCookie(name, { path });
    response.clearCookie(COOKIE).redirect(next);
  };
}

function host(application, url) {
  const home = `${url}/${application.id}`;
  const addresses = {
    realmUrl: `${url}/realms/acme`,
    replyUrl: `${home}/reply`,
    afterwards: `${url}/signed-out`,
  };
  const { sessions } = application;
  const logins = new Map();
  const loginOf = (request, state) => {
    const login = logins.get(state);
    return login?.browser === browserOf(request) ? login : undefined;
  };

  return express
    .Router()
    .get('/', async (request, response) => {
      const state = randomUUID();
      const browser = browserOf(request) ?? randomUUID();
      const login = await application.signIn({
        ...addresses,
        state,
        whr: request.query.whr || undefined,
      });
      logins.set(state, { ...login, browser });
      response.cookie(COOKIE, browser, { httpOnly: true, sameSite: 'lax' }).redirect(login.url);
    })
    .all('/reply', express.urlencoded(), async (request, response) => {
      const reply = { ...(request.body ?? request.query) };
      const state = reply.wctx ?? reply.RelayState ?? reply.state;
      const login = loginOf(request, state);
      // A reply that this browser did not ask for is never read. A new sign-in takes its place.
      if (!login) return response.redirect(303, home);
      logins.delete(state);
      sessions.start(request, await outcomeOf(login, reply));
      response.redirect(303, `${home}/result`);
    })
    .get('/result', (request, response) => {
      const outcome = sessions.of(request);
      if (outcome) show(response, 'result', { application, ...outcome });
      else response.redirect('/');
    })
    .post('/sign-out', async (request, response) => {
      const session = sessions.of(request);
      sessions.end(request);
      // With no session here, as at a second click, there may still be one at the broker.
      const url = await session?.signOutUrl?.(addresses.afterwards);
      response.redirect(303, url ?? `${addresses.realmUrl}/oidc/logout`);
    })
    .all('/logout', express.urlencoded(), async (request, response) => {
      try {
        const next = await application.onSignOut({ ...addresses, request, sessions });
        if (next) response.redirect(303, next);
        else response.end();
      } catch (error) {
        response.status(400).type('text').send(error.message);
      }
    });
}

async function outcomeOf(login, reply) {
  try {
    return await login.finish(reply);
  } catch (error) {
    return { problem: error.error_description ?? error.message };
  }
}
