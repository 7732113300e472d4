// What a company's own tool does for a joiner: two calls to the admin API.
import express from 'express';
import { show } from './site.js';

const USERNAME = /^[a-z][a-z\d.]{0,30}[a-z\d]$/;

export function joining({ url, apiUrl, adminToken, mails, brokerIsUp }) {
  async function post(path, body) {
    const response = await fetch(`${apiUrl}/realms/acme${path}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${adminToken}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    return response.json();
  }

  /** Gives what went wrong, if anything did. */
  async function invite(username) {
    if (!USERNAME.test(username)) return 'Use 2 to 32 lower-case letters, digits and dots.';
    await brokerIsUp;
    const claims = { email: `${username}@acme.example`, givenName: username, role: ['User'] };
    const { code, title } = await post('/users', { username, claims });
    if (code && code !== 'item_exists') return title;
    const invitation = await post(`/users/${username}/invitation`, {});
    if (invitation.mailed) return undefined;
    return `No mail was sent: ${invitation.reason ?? invitation.detail ?? invitation.title}`;
  }

  return express
    .Router()
    .get('/mailbox', (_request, response) => show(response, 'mailbox', { mails, url }))
    .get('/invite', (_request, response) => show(response, 'invite', { username: 'dana' }))
    .post('/invite', express.urlencoded(), async (request, response) => {
      const username = String(request.body?.username ?? '');
      const isOurForm = (request.get('Origin') ?? url) === url;
      const problem = isOurForm ? await invite(username) : 'The form came from another site.';
      if (problem) show(response.status(400), 'invite', { username, problem });
      else response.redirect(303, '/mailbox');
    });
}
