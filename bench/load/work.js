// The kinds of work. Each takes a realm, prepares, and returns one operation to repeat.
import { randomUUID } from 'node:crypto';
import { PASSWORD, USERNAMES } from '../cast.js';
import { assertionIn, clientCredentials, oidc, saml, wsFed } from './applications.js';
import { Browser, found, send } from './client.js';
import { oidcReply, samlReply } from './upstream.js';

export async function passwordSignIn(application, username) {
  const browser = new Browser();
  const form = await browser.open(application.request(application.local));
  const page = await browser.submit(form, { username, password: PASSWORD });
  return { application, username, browser, check: await application.finish(page, username) };
}

/** Takes the items in turn, for ever. */
export function inTurn(items, use) {
  let turn = 0;
  return () => use(items[turn++ % items.length]);
}

export const withSessions = (sessions) =>
  inTurn(sessions, async ({ application, username, browser }) =>
    application.finish(await browser.open(application.request()), username),
  );

export const locally = (protocol, realm, id) => ({ ...protocol(realm, id), local: realm.local });

const live = (protocol) => async (realm) => {
  const sessions = [];
  for (const username of USERNAMES)
    sessions.push(await passwordSignIn(locally(protocol, realm), username));
  return withSessions(sessions);
};

const newcomer = () => `new-${randomUUID()}`;
const returning = (idp) => inTurn(USERNAMES, (username) => `${idp}-${username}`);

/** A browser with no session, from the application's request to its token. */
const brokered = (protocol, idp, reply, nextUser) => (realm) => async () => {
  const [application, browser, username] = [protocol(realm), new Browser(), nextUser()];
  const out = await browser.open(application.request(realm.hint(idp)));
  const back = [reply(found(out.leavesTo, out), username)].flat();
  return application.finish(await browser.open(...back), username);
};

async function stsIssue(realm) {
  const callers = [];
  for (const username of USERNAMES) {
    const headers = { authorization: `Basic ${btoa(`${username}:${PASSWORD}`)}` };
    const answer = await send(`${realm.sts}/jwt`, {
      headers: { ...headers, accept: 'text/plain' },
    });
    callers.push({ username, authorization: `Bearer ${found(answer.body, answer)}` });
  }
  return inTurn(callers, async ({ username, authorization }) => {
    const url = `${realm.sts}/saml2.0?appliesTo=urn:bench:sts`;
    const answer = await send(url, { headers: { authorization } });
    return assertionIn(answer.body, answer, username);
  });
}

/** Keycloak has no WS-Federation, and no STS that issues SAML. */
export const WORK = {
  saml: { title: 'SAML, live session', prepare: live(saml) },
  wsfed: { title: 'WS-Federation, live session', prepare: live(wsFed), isOursAlone: true },
  code: { title: 'OIDC code flow, live session', prepare: live(oidc) },
  client: { title: 'Client credentials', prepare: (realm) => () => clientCredentials(realm) },
  'saml-oidc': {
    title: 'SAML IdP to OIDC, new user',
    prepare: brokered(oidc, 'saml-idp', samlReply, newcomer),
  },
  'oidc-saml': {
    title: 'OIDC IdP to SAML, new user',
    prepare: brokered(saml, 'oidc-idp', oidcReply, newcomer),
  },
  'saml-oidc-again': {
    title: 'SAML IdP to OIDC, known user',
    prepare: brokered(oidc, 'saml-idp', samlReply, returning('saml')),
  },
  'oidc-saml-again': {
    title: 'OIDC IdP to SAML, known user',
    prepare: brokered(saml, 'oidc-idp', oidcReply, returning('oidc')),
  },
  sts: { title: 'STS issue, bearer caller', prepare: stsIssue, isOursAlone: true },
};
