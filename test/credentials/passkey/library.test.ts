import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';

// What a process has loaded stays loaded, so this needs one of its own.
it('leaves the broker able to make keys once the passkey library is loaded', () => {
  const script = `
    import 'reflect-metadata';
    import { library } from './dist/credentials/passkey/library.js';
    import { generateKeyPair } from './dist/keys/key-pair.js';
    await library();
    console.log((await generateKeyPair('acme', Date.now(), 'p-256')).certificate.subject);`;
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script]);
  expect(String(output)).toBe('CN=acme\n');
});
