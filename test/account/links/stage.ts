import { expect } from 'vitest';
import { startAdmin } from '../../admin/api/client.ts';
import { wsFedApplication } from '../../support/applications.ts';
import { Browser } from '../../support/browser.ts';
import { outcomeOf, visit } from '../../support/outcomes.ts';
import { atEnd } from '../../support/scratch.ts';
import { startSmtp } from '../../support/smtp.ts';

export const NEW_PASSWORD = 'plum otter canal';
export const wiki = wsFedApplication();

export const person = (username, more = {}) => ({
  username,
  claims: { email: `${username}@acme.example` },
  ...more,
});

/** Opens a link and sends its form. */
export async function follow(url, password = NEW_PASSWORD, browser = new Browser()) {
  return browser.submit(await browser.open(url), { password });
}

export const statusOf = async (url) => (await new Browser().open(url)).status;

/** The realm `acme`, with stored users, a mail server and the settings in `acme`. */
export async function startStage({ acme, realms, smtp: smtpOptions, ...options } = {}) {
  const smtp = await startSmtp(smtpOptions);
  atEnd(smtp.stop);
  const settings = {
    name: 'Acme',
    mail: smtp.settings,
    account: { resetPassword: true },
    directories: [{ type: 'stored' }],
    applications: [wiki.settings],
    ...acme,
  };
  const admin = await startAdmin({ ...options, realms: { acme: settings, ...realms } });
  const { api, broker } = admin;
  const url = broker.realm('acme');
  return {
    ...admin,
    smtp,
    url,
    async add(name, more) {
      expect((await api.post('/realms/acme/users', person(name, more))).status).toBe(201);
    },
    async link(name, purpose = 'invitation', body = { mail: false }) {
      const reply = await api.post(`/realms/acme/users/${name}/${purpose}`, body);
      expect(reply.status, reply.text).toBe(200);
      return reply.body.url;
    },
    async signIn(name, password = NEW_PASSWORD, browser = new Browser()) {
      return outcomeOf(await browser.signIn(await visit(wiki, url, {}, browser), name, password));
    },
  };
}
