import dns from 'node:dns';
import { afterAll, vi } from 'vitest';
import { cleanUp } from './scratch.ts';

// A proxy of the machine's own must not see the tests' calls, nor change their way.
for (const name of Object.keys(process.env))
  if (/^(https?|all|no)_proxy$/i.test(name)) delete process.env[name];

// A sign-out calls the fixtures' addresses, such as wiki.example. No resolver is asked for those.
if (!dns.lookup.isGuarded) {
  const { lookup } = dns;
  const guarded = (host, ...rest) => {
    if (!String(host).endsWith('.example')) return lookup(host, ...rest);
    const error = new Error(`getaddrinfo ENOTFOUND ${host}`);
    return setImmediate(() => rest.at(-1)(Object.assign(error, { code: 'ENOTFOUND' })));
  };
  Object.assign(dns, { lookup: Object.assign(guarded, { isGuarded: true }) });
}

// The next test file runs in the same process. It gets the tests' own modules anew, with their
// fixtures, while the built code and the libraries stay loaded.
afterAll(async () => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.resetModules();
  await cleanUp();
});
