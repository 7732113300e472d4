import { execFile, execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { blocksIn } from '../flows/manual/pages.ts';
import { startBroker } from '../support/broker.ts';
import { scratchFolder, writeFiles } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';

const [makeKey, entry, withAuthlib] = blocksIn('docs/client-keys.md').map(({ text }) => text);
const folder = scratchFolder();
let broker;

async function run(library, program) {
  const text = program.replaceAll('https://sso.acme.example', broker.url);
  writeFiles(folder, { 'program.py': text });
  const script = join(import.meta.dirname, 'peers/python-program');
  const args = [library, broker.caFile, join(folder, 'program.py')];
  return (await promisify(execFile)(script, args)).stdout.trim().split('\n');
}

/** Asks for two scopes in turn, so that its token cache cannot answer the second. */
const withMsal = (id) => `
import msal
credential = {"private_key": open("reports.key").read(), "public_certificate": open("reports.pem").read()}
client = msal.ConfidentialClientApplication("${id}", client_credential=credential,
    oidc_authority="https://sso.acme.example/realms/acme/oidc")
for scopes in (["orders.read"], ["orders.read", "more"]):
    answer = client.acquire_token_for_client(scopes)
    print(answer.get("token_type") or answer["error"])
`;

describe.skipIf(lacks('python3'))('with private_key_jwt', () => {
  beforeAll(async () => {
    execSync(makeKey, { cwd: folder, stdio: 'pipe' });
    const [reports] = parse(entry).applications;
    const applications = [reports, { ...reports, id: 'reuses', reusableAssertions: true }];
    const files = { 'acme/reports.pem': readFileSync(join(folder, 'reports.pem')) };
    broker = await startBroker({ realms: { acme: { applications } }, files, tls: true });
  });

  it("Authlib gets a token by the manual's recipe", async () => {
    const [token] = await run('authlib', withAuthlib);
    expect(decodeJwt(token)).toMatchObject({ client_id: 'reports', scope: 'orders.read' });
  });

  it('MSAL gets token after token with reusableAssertions', async () => {
    expect(await run('msal', withMsal('reuses'))).toEqual(['Bearer', 'Bearer']);
  });

  it("MSAL's second use of an assertion is otherwise refused, and the log says why", async () => {
    expect(await run('msal', withMsal('reports'))).toEqual(['Bearer', 'invalid_client']);
    await broker.logged({ application: 'reports', code: 'client_assertion_replayed' });
  });
});
