import { extname } from 'node:path';
import { stringify } from 'yaml';
import { applicationEntity } from '../../support/metadata-documents.ts';
import { newAuthority, revocationList } from '../../support/pki.ts';
import { ALICE, PASSWORD_HASH } from '../../support/broker.ts';
import { newKeyPair } from '../../support/key-pairs.ts';

// What an example leaves to its reader: the files and the variables that it names.

const authority = newAuthority('Example', undefined, { type: 'rsa:2048' });

const BY_EXTENSION = {
  '.pem': authority.certificate,
  '.crt': authority.certificate,
  '.key': authority.key,
  '.crl': revocationList(authority),
  '.p8': newKeyPair({ type: 'P-256' }).key,
  '.keytab': Buffer.from([5, 2]),
  '.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
  '.rules': '\n',
  '.css': '.card {}',
  '.json': '{}',
  '.xml': applicationEntity({ entityId: 'urn:sp', replyUrl: 'https://sp.example/acs' }, authority),
  '.yaml': stringify([ALICE]),
};

const valuesIn = (data) =>
  typeof data === 'object' && data ? Object.values(data).flatMap(valuesIn) : [String(data)];

export function filesFor(data) {
  const names = valuesIn(data).filter((value) => /^[\w-]+(\/[\w-]+)*\.\w+$/.test(value));
  return Object.fromEntries(
    names.map((name) => [name, BY_EXTENSION[extname(name)]]).filter(([, content]) => content),
  );
}

/** A variable with a default keeps it. */
export const variablesFor = (text) =>
  Object.fromEntries(
    [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [
      name,
      name.endsWith('_HASH') ? PASSWORD_HASH : name.padEnd(32, 'x'),
    ]),
  );
