import express, { type Request } from 'express';
import { explain, Refusal } from '../errors/refusal.js';
import { paced } from '../time/slow-lane.js';
import { PerRequest } from './per-request.js';

export const MAX_BODY_BYTES = 1024 * 1024;
const EVERYDAY_FORM_BYTES = 64 * 1024;
const MAX_PARAMETERS = 100;
const MAX_VALUE_LENGTH = 4096;

/** Percent-encoding can make a pasted document three times as long. */
export const MAX_LONG_FORM_BYTES = 8 * MAX_BODY_BYTES;
const MAX_LONG_FORM_PARAMETERS = 5000;

const longForms = new PerRequest<true>();

/** For an admin's forms, which have a field for each setting. It must come before the body is read. */
export function allowLongForm(request: Request): void {
  longForms.set(request, true);
}

/** A query or a form. No name may come twice, unless as a list, so every reader sees the same value. */
export class Parameters {
  private readonly fields = new Map<string, { value: string; encoded: string }>();

  private readonly listed = new URLSearchParams();

  constructor(
    readonly encoded: string,
    lists: readonly string[] = [],
    maxCount = MAX_PARAMETERS,
  ) {
    const pairs = encoded.split('&', maxCount + 1);
    checkCount(pairs.length, maxCount);
    for (const pair of pairs) {
      for (const [name, value] of new URLSearchParams(`&${pair}`)) {
        if (this.fields.has(name)) throw new Refusal('parameter_repeated', `${name} is repeated`);
        if (lists.includes(name)) this.listed.append(name, value);
        else this.fields.set(name, { value, encoded: pair.replace(/^[^=]*=?/, '') });
      }
    }
  }

  /** An empty value counts as absent. */
  get(name: string, maxLength = MAX_VALUE_LENGTH): string | undefined {
    const value = this.fields.get(name)?.value;
    if (value) checkLength(name, value, maxLength);
    return value || undefined;
  }

  require(name: string, maxLength = MAX_VALUE_LENGTH): string {
    const value = this.get(name, maxLength);
    if (value === undefined) throw new Refusal('parameter_missing', `${name} is missing`);
    return value;
  }

  /** The values of a name that was declared a list. */
  all(name: string): string[] {
    const values = this.listed.getAll(name).filter(Boolean);
    for (const value of values) checkLength(name, value);
    return values;
  }

  /** The value as it arrived, still percent-encoded. */
  asSent(name: string): string | undefined {
    return this.fields.get(name)?.encoded;
  }
}

export function checkCount(count: number, max = MAX_PARAMETERS): void {
  if (count > max) throw new Refusal('message_too_large', `more than ${max} parameters`);
}

export function checkLength(name: string, value: string, maxLength = MAX_VALUE_LENGTH): void {
  if (value.length > maxLength)
    throw new Refusal('message_too_large', `${name} is longer than ${maxLength} characters`);
}

export function queryOf(request: Request, lists?: readonly string[]): Parameters {
  const start = request.url.indexOf('?');
  return new Parameters(start < 0 ? '' : request.url.slice(start + 1), lists);
}

export async function formOf(request: Request): Promise<Parameters> {
  if (!request.is('application/x-www-form-urlencoded')) {
    throw new Refusal('request_invalid', 'the body is not a form');
  }
  return parseForm((await bodyOf(request)).toString(), { isLong: longForms.get(request) });
}

/** A large form waits its turn. */
export async function parseForm(encoded: string, { isLong = false } = {}): Promise<Parameters> {
  const maxCount = isLong ? MAX_LONG_FORM_PARAMETERS : MAX_PARAMETERS;
  const parse = (): Parameters => new Parameters(encoded, [], maxCount);
  return encoded.length > EVERYDAY_FORM_BYTES ? paced(parse) : parse();
}

export function charsetOf(request: Request): string | undefined {
  return /;\s*charset="?([\w-]+)/i.exec(request.get('Content-Type') ?? '')?.[1];
}

const readBody = express.raw({ type: () => true, limit: MAX_BODY_BYTES, inflate: false });
const readLongBody = express.raw({ type: () => true, limit: MAX_LONG_FORM_BYTES, inflate: false });

export function bodyOf(request: Request): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const read = longForms.get(request) ? readLongBody : readBody;
    read(request, request.res!, (error?: { status?: number }) => {
      if (!error) return resolve(Buffer.isBuffer(request.body) ? request.body : Buffer.alloc(0));
      const code = error.status === 413 ? 'message_too_large' : 'request_invalid';
      reject(new Refusal(code, `reading the body: ${explain(error)}`));
    });
  });
}
