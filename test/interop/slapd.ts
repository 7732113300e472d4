import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../support/ports.ts';
import { startProcess } from '../support/processes.ts';
import { atEnd, scratchFolder } from '../support/scratch.ts';

export const SUFFIX = 'dc=example,dc=test';
export const userDn = (name, unit = 'people') => `cn=${name},ou=${unit},${SUFFIX}`;
export const groupDn = (name, unit = 'groups') => `cn=${name},ou=${unit},${SUFFIX}`;

/** One entry as LDIF. */
export function entry(dn, attributes) {
  const lines = Object.entries({ dn, ...attributes }).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}:: ${Buffer.from(value).toString('base64')}\n`),
  );
  return `${lines.join('')}\n`;
}

/** OpenLDAP with these entries. It can be stopped, and started again at the same addresses. */
export async function startSlapd(keyPair, entries) {
  const folder = scratchFolder({ 'data.ldif': entries.join('') });
  const [port, tlsPort] = [await freePort(), await freePort()];
  const url = `ldap://127.0.0.1:${port}`;
  const { certificateFile, keyFile } = keyPair;
  const args = [folder, port, tlsPort, certificateFile, keyFile, join(folder, 'data.ldif')];
  let server;
  const start = async () => {
    const script = join(import.meta.dirname, 'peers/ldap-server');
    server = await startProcess(script, args.map(String), { ready: /^ready$/ });
  };
  const stop = () => server.stop('SIGTERM');
  await start();
  atEnd(stop);
  const admin = ['-x', '-H', url, '-D', `cn=admin,${SUFFIX}`, '-w', 'admin-password'];
  return {
    url,
    tlsUrl: `ldaps://127.0.0.1:${tlsPort}`,
    start,
    stop,
    log: () => readFileSync(join(folder, 'slapd.log'), 'utf8'),
    set: (dn, name, value) =>
      execFileSync('ldapmodify', admin, {
        input: `dn: ${dn}\nchangetype: modify\nreplace: ${name}\n${name}: ${value}\n`,
      }),
  };
}
