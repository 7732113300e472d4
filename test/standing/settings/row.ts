import { SECRET } from '../../support/authenticator.ts';
import { OF_USER } from './routes.ts';

/**
 * One change of a realm file, and what it must do.
 *
 * - `settings`: the paths in the schema that it stands for
 * - `user`: a key of `USERS`. Default: `password`
 * - `before`, `change`: merged into the file. A function is called when the row runs
 * - `wait`: the time that passes after the change
 * - `ends`: the routes that must now refuse. All others must go on
 * - `loses`, `gains`: text that must leave, or enter, what the routes in `at` give. Default: all
 * - `only`: the routes to try, where the setting belongs to one protocol
 */
export const row = (settings, name, more) => ({
  settings: settings.split(' ').filter(Boolean),
  name,
  user: 'password',
  ends: [],
  ...more,
});

export const endsAll = (settings, name, user, change, before = {}) =>
  row(settings, name, { user, before, change, ends: OF_USER });

export const application = (id, settings) => ({ applications: { [id]: settings } });

export const everyApplication = (settings) => ({
  applications: Object.fromEntries(['wiki', 'crm', 'portal', 'orders'].map((id) => [id, settings])),
});

export const alice = (settings) => ({ users: { alice: settings } });
export const partner = (settings) => ({ trustedIdps: { partner: settings } });
export const ldap = (settings) => ({ directories: { ldap: settings } });
export const ca = (settings) => ({ clientCertificates: settings });

/** With a local user who could meet it, a login waits at the chooser. */
export const NEEDS_MFA = {
  ...everyApplication({ minimumMethod: 'mfa' }),
  ...alice({ totpSecret: SECRET }),
};
