import { oidcApplication } from '../support/applications.ts';
import { outcomeOf, refusalBehind, visit } from '../support/outcomes.ts';

export const application = oidcApplication();

/** Signs in through a trusted IdP. Gives `{ code: 'token' }`, or the log's entry for the refusal. */
export async function signIn(broker, whr, realm = 'acme') {
  const reply = await visit(application, broker.realm(realm), { whr });
  if (outcomeOf(reply) === 'token') return { code: 'token' };
  return reply.arrived
    ? refusalBehind(broker, reply)
    : broker.logged({ event: 'refusal', reference: reply.reference });
}

export const realmWith = (trustedIdps, ...applications) => ({
  applications: [application.settings, ...applications],
  trustedIdps,
});

export const fetchesOf = (server, path) =>
  server.requests.filter((one) => one.path === path).length;

/** A mock IdP's settings without its metadata. */
export const byHand = ({ settings: { protocol }, entityId, url }, id, more) => ({
  id,
  protocol,
  entityId,
  signInUrl: `${url}/sso`,
  ...more,
});
