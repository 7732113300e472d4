import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { readInput } from '../../base/input/read-input.js';
import { decodeText } from '../../base/text/decode.js';
import { parseJson } from '../../base/text/json.js';
import { newClaim } from '../../claims/adfs/claim-types.js';
import {
  directoryQueryOf,
  isActiveDirectory,
  withParams,
} from '../../claims/adfs/directory-query.js';
import type { Stores } from '../../claims/adfs/evaluate.js';
import { pathText } from '../../realms/faults.js';

const text = z.string();
const values = z.union([z.array(text), text.transform((one) => [one])]);

const claim = z.object({
  type: text.min(1),
  value: text,
  issuer: text.optional(),
  originalIssuer: text.optional(),
  valueType: text.optional(),
  properties: z.record(text, text).optional(),
});

const ruleCase = z.object({
  input: z.array(claim.transform(newClaim)),
  /** By account, then by attribute. */
  directory: z.record(text, z.record(text, values)).optional(),
  storeAnswers: z
    .array(z.object({ store: text, query: text, params: z.array(text), columns: z.array(values) }))
    .default([]),
});

/** The claims that a rule set is to start from, and what its stores are to answer. */
export type RuleCase = z.output<typeof ruleCase>;

export async function readCase(file: string): Promise<RuleCase> {
  const json = parseJson(decodeText(await readInput(file)));
  if (json === undefined) throw new Error(`${file}: it is not JSON`);
  const { data, error } = ruleCase.safeParse(json);
  if (data) return data;
  const { path = [], message } = error.issues[0] ?? {};
  throw new Error(`${file}: ${pathText(path)}: ${message}`);
}

export function storesOf({ directory, storeAnswers }: RuleCase): Stores {
  return async (query, params) => {
    const asked = { store: query.store, query: query.query, params };
    const given = storeAnswers.find(({ columns: _columns, ...one }) =>
      isDeepStrictEqual(one, asked),
    );
    if (given) return given.columns;
    const plain = isActiveDirectory(query) ? directoryQueryOf(query) : undefined;
    const noAnswer = `the case has no answer to ${JSON.stringify(asked)}`;
    if (plain?.filter !== '')
      throw new Error(`${noAnswer}; add it to "storeAnswers", with its "columns"`);
    if (!directory) throw new Error(`${noAnswer}; add "directory"`);
    const entry = inAnyCase(directory, withParams(plain.account, params)) ?? {};
    return plain.attributes.map((name) => inAnyCase(entry, name) ?? []);
  };
}

function inAnyCase<T>(table: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.entries(table).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
}
