import { randomBytes } from 'node:crypto';
import Module from 'node:module';
import { join } from 'node:path';
import { vi } from 'vitest';
import { atEnd, scratchFolder } from '../../support/scratch.ts';

const [CLIENT, SERVICE] = ['alice@EXAMPLE.TEST', 'HTTP/127.0.0.1@EXAMPLE.TEST'];
const MECHANISM = Buffer.from('06092a864886f712010202', 'hex');
const TOKEN_ID = Buffer.from([1, 0]);

const der = (tag, ...parts) => {
  const content = Buffer.concat(parts);
  return Buffer.concat([Buffer.from([tag, content.length]), content]);
};

/** As much of an AP-REQ (RFC 4120, 5.5.1) as the broker reads itself: the authenticator's cipher. */
function newTicket() {
  const authenticator = der(0xa4, der(0x30, der(0xa2, der(0x04, randomBytes(16)))));
  return der(0x60, MECHANISM, TOKEN_ID, der(0x6e, der(0x30, authenticator))).toString('base64');
}

/** Stands in for GSS-API, and takes every ticket for Alice's. The interop tests use a real KDC. */
export function mockKerberos() {
  const context = { username: CLIENT, targetName: SERVICE, response: null, step: async () => {} };
  const require = Reflect.get(Module.prototype, 'require');
  const spy = vi.spyOn(Module.prototype, 'require').mockImplementation(function (name) {
    if (name !== 'kerberos') return require.call(this, name);
    return { initializeServer: async () => context };
  });
  atEnd(() => spy.mockRestore());
  const keytab = join(scratchFolder({ keytab: Buffer.from([5, 2]) }), 'keytab');
  return {
    settings: { keytab, servicePrincipals: [SERVICE], realms: ['EXAMPLE.TEST'] },
    headers: () => ({ authorization: `Negotiate ${newTicket()}` }),
  };
}
