import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { decodeJwt } from 'jose';
import { expect } from 'vitest';
import { curlBrowser } from '../support/curl.ts';
import { atEnd, scratchFolder } from '../support/scratch.ts';

/** Starts a program that does one step for each line that it reads, and prints a line of JSON. */
export function msalProgram({ caFile }, program) {
  const file = join(scratchFolder({ 'program.py': program }), 'program.py');
  const script = join(import.meta.dirname, 'peers/python-program');
  const python = spawn(script, ['msal', caFile, file], { stdio: ['pipe', 'pipe', 'inherit'] });
  atEnd(() => void python.kill());
  const lines = createInterface(python.stdout)[Symbol.asyncIterator]();
  return async (line = '') => {
    python.stdin.write(`${line}\n`);
    return JSON.parse((await lines.next()).value);
  };
}

/** Sends the first form of each page in turn, with those fields. */
export async function walk({ caFile }, url, forms, ...lastFlags) {
  const browser = curlBrowser(['--cacert', caFile]);
  let page = await browser.open(url);
  for (const fields of forms) {
    const form = page.$('form').first();
    const hidden = form
      .find('[type=hidden]')
      .toArray()
      .map(({ attribs }) => [attribs.name, attribs.value]);
    const body = new URLSearchParams({ ...Object.fromEntries(hidden), ...fields });
    page = await browser.open(form.attr('action'), '-d', String(body), ...lastFlags);
  }
  return page;
}

export const claimsIn = (result) =>
  decodeJwt(result.access_token ?? expect.unreachable(JSON.stringify(result)));
