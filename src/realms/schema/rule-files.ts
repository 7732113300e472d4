import { z } from 'zod';
import { AdfsRules } from '../../claims/adfs/adfs-rules.js';
import { parseRules } from '../../claims/adfs/parse.js';
import { RuleFault } from '../../claims/adfs/syntax.js';
import type { RuleSet } from '../../claims/rule-set.js';
import { FaultyFiles } from '../faults.js';
import { RealmFolder } from '../realm-folder.js';
import { textOf } from '../yaml-file.js';
import { attempt, fileName, reporter } from './values.js';

function readRules(name: string): AdfsRules {
  const folder = RealmFolder.current;
  const file = folder.pathOf(name);
  try {
    return new AdfsRules(file, parseRules(textOf(file, folder.read(name)).text));
  } catch (error) {
    if (!(error instanceof RuleFault)) throw error;
    throw new FaultyFiles([{ file, line: error.place.line, message: error.message }]);
  }
}

/** The name of a file in AD FS's claim rule language. */
export const ruleFile = fileName.transform(attempt(readRules)).optional();

interface Ruled {
  readonly claims: RuleSet;
  readonly rules?: RuleSet;
}

export const ruleSetOf = ({ claims, rules }: Ruled): RuleSet => rules ?? claims;

/** From here on, nothing need ask in which language a peer's claims are made. */
export function withRules<T extends Ruled>(peer: T): T {
  return peer.rules ? { ...peer, claims: peer.rules } : peer;
}

/** On what is written, since a default or a preset may fill `claims` in. */
export function checkOneLanguage(written: unknown, context: z.RefinementCtx): unknown {
  const { rules, claims } = Object(written) as Record<string, unknown>;
  if (rules !== undefined && claims !== undefined)
    reporter(context)(['claims'], 'has no effect beside rules; remove one');
  return written;
}
