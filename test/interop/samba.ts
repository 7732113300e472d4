import { execFileSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from 'ldapts';
import { startProcess } from '../support/processes.ts';
import { atEnd, scratchFolder } from '../support/scratch.ts';
import { entry } from './slapd.ts';

export const DOMAIN_DN = 'DC=ad,DC=example,DC=test';
export const dnOf = (name) => `CN=${name},OU=People,${DOMAIN_DN}`;
export const passwordOf = (name) => `Secret-of-${name.split('').toReversed().join('')}-1`;
export const unicodePwd = (password) => Buffer.from(`"${password}"`, 'utf16le');

/** For a hook that calls `startSamba`, which lays a new domain. */
export const SAMBA_START = 180_000;

const daysAgo = (days) => `${Date.now() - days * 86_400_000 - Date.UTC(1601, 0, 1)}0000`;
const groupDn = (name) => `CN=${name},OU=Groups,${DOMAIN_DN}`;

export const userAttributes = (name, more = {}) => ({
  objectClass: 'user',
  sAMAccountName: name,
  userPrincipalName: `${name}@ad.example.test`,
  mail: `${name}@example.test`,
  userAccountControl: '512',
  unicodePwd: unicodePwd(passwordOf(name)),
  ...more,
});

const user = (name, more) => entry(dnOf(name), userAttributes(name, more));

const group = (name, member, more) =>
  entry(groupDn(name), { objectClass: 'group', sAMAccountName: name, member, ...more });

const change = (dn, values) =>
  `dn: ${dn}\nchangetype: modify\n${Object.entries(values)
    .map(([name, value]) => `replace: ${name}\n${name}: ${String(value)}\n-\n`)
    .join('')}\n`;

const entries = () => [
  change(DOMAIN_DN, { minPwdAge: 0, lockoutThreshold: 10 }),
  ...['People', 'Groups'].map((name) =>
    entry(`OU=${name},${DOMAIN_DN}`, { objectClass: 'organizationalUnit' }),
  ),
  user('alice', {
    userPrincipalName: 'a.angstrom@corp.example.test',
    givenName: 'Alice',
    sn: 'Ångström',
    displayName: 'Alice Ångström',
  }),
  ...['bob', 'carol', 'reader', 'locked', 'mustchange', 'stale'].map((name) => user(name)),
  user('disabled', { userAccountControl: '514' }),
  user('expired', { accountExpires: daysAgo(1) }),
  user('web', { servicePrincipalName: 'HTTP/127.0.0.1', 'msDS-SupportedEncryptionTypes': '24' }),
  change(dnOf('locked'), { lockoutTime: daysAgo(0) }),
  change(dnOf('mustchange'), { pwdLastSet: 0 }),
  change(dnOf('stale'), { pwdLastSet: daysAgo(100) }),
  group('Staff', [dnOf('alice'), dnOf('bob')]),
  group('Employees', groupDn('Staff')),
  group('Wiki Users', `CN=Domain Users,CN=Users,${DOMAIN_DN}`),
  group('Printers', dnOf('alice'), { groupType: String(0x80000004 | 0) }),
  group('Newsletter', dnOf('alice'), { groupType: '8' }),
];

/**
 * Samba as the domain controller of AD.EXAMPLE.TEST (ACME). alice and bob are in Staff, and so in
 * Employees, and carol is not. Everybody is in Wiki Users, through Domain Users. A user's password
 * is `passwordOf(name)`.
 */
export async function startSamba() {
  const folder = scratchFolder({ 'entries.ldif': entries().join('') });
  const address = `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`;
  const script = join(import.meta.dirname, 'peers/samba-dc');
  const args = [folder, address, join(folder, 'entries.ldif')];
  const server = await startProcess(script, args, { ready: /^ready$/ });
  atEnd(() => server.stop('SIGTERM'));
  const [url, certificate] = [`ldaps://${address}`, join(folder, 'tls.crt')];
  const environment = (name) => ({
    KRB5_CONFIG: join(folder, 'krb5.conf'),
    KRB5CCNAME: `FILE:${join(folder, `${name}.ccache`)}`,
    KRB5RCACHEDIR: folder,
  });
  return {
    /** An entry for a realm's `directories`. */
    directory: {
      type: 'ldap',
      preset: 'active-directory',
      urls: [url],
      caCertificates: [certificate],
      bindDn: 'reader@ad.example.test',
      bindPassword: passwordOf('reader'),
      baseDn: DOMAIN_DN,
    },
    globalCatalog: `${url}:3269`,
    /** A realm's `kerberos`. Its broker needs `ownProcess`, and `brokerEnvironment` as `env`. */
    kerberos: {
      keytab: join(folder, 'http.keytab'),
      servicePrincipals: ['HTTP/127.0.0.1@AD.EXAMPLE.TEST'],
      realms: ['AD.EXAMPLE.TEST'],
    },
    brokerEnvironment: environment('broker'),
    /** Gets this user's ticket, and gives the environment in which a client finds it. */
    logOn(name) {
      const env = { ...process.env, ...environment(name) };
      execFileSync('kinit', [name], { env, input: passwordOf(name) });
      return environment(name);
    },
    /** Gives `task` an ldapts client that is bound as this user. */
    async as(name, task, password = passwordOf(name)) {
      const client = new Client({ url, tlsOptions: { ca: readFileSync(certificate) } });
      try {
        await client.bind(`ACME\\${name}`, password);
        return await task(client);
      } finally {
        await client.unbind();
      }
    },
    async sidOfGroup(name) {
      const options = { scope: 'base', explicitBufferAttributes: ['objectSid'] };
      const found = await this.asAdmin((ldap) => ldap.search(groupDn(name), options));
      const bytes = found.searchEntries[0].objectSid;
      const parts = Array.from({ length: bytes[1] }, (_, at) => bytes.readUInt32LE(8 + 4 * at));
      return ['S-1-5', ...parts].join('-');
    },
    asAdmin(task) {
      return this.as('Administrator', task, 'Administrator-password1');
    },
  };
}
