import { readInput } from '../../base/input/read-input.js';
import { demandsMfa, DENY, PERMIT, permits } from '../../claims/adfs/claim-types.js';
import { directoryQueryOf, isActiveDirectory } from '../../claims/adfs/directory-query.js';
import { evaluate } from '../../claims/adfs/evaluate.js';
import { parseRules } from '../../claims/adfs/parse.js';
import { type AdfsClaim, type Rule, RuleFault } from '../../claims/adfs/syntax.js';
import { textOf } from '../../realms/yaml-file.js';
import type { Report, Row, Section } from '../report.js';
import { readCase, type RuleCase, storesOf } from './rule-case.js';

export async function checkRules(file: string, caseFile: string | undefined): Promise<Report> {
  try {
    const rules = parseRules(textOf(file, await readInput(file)).text);
    for (const { product } of rules)
      if (product.kind === 'query' && isActiveDirectory(product)) directoryQueryOf(product);
    return caseFile ? await run(rules, await readCase(caseFile)) : summaryOf(file, rules);
  } catch (error) {
    if (!(error instanceof RuleFault)) throw error;
    throw new Error(`${file}:${error.place.line}:${error.place.column}: ${error.message}`);
  }
}

function summaryOf(file: string, rules: readonly Rule[]): Report {
  const stores = new Set(
    rules.flatMap(({ product }) => (product.kind === 'query' ? product.store : [])),
  );
  const title = `${file}: ${rules.length} ${rules.length === 1 ? 'rule' : 'rules'}, with no fault in the language`;
  return {
    isFine: true,
    json: { rules: rules.length, stores: [...stores] },
    sections: [{ title, rows: [['asks the stores', [...stores]]] }],
  };
}

async function run(rules: readonly Rule[], given: RuleCase): Promise<Report> {
  const steps: Section[] = [];
  const issued = await evaluate(
    rules,
    given.input,
    storesOf(given),
    ({ name, place, action }, made) => {
      const effect = `${action}s ${made.length === 1 ? '1 claim' : `${made.length} claims`}`;
      const title = `Line ${place.line}${name ? `, "${name}"` : ''}: ${effect}`;
      steps.push({ title, rows: made.map(rowOf) });
    },
  );
  const decides = issued.some(({ type }) => type === PERMIT || type === DENY);
  const verdicts: Row[] = [
    ['as access rules', decides ? (permits(issued) ? 'permit' : 'deny') : undefined],
    ['as MFA rules', demandsMfa(issued) ? 'demand a second factor' : undefined],
  ];
  const claims = issued.map(({ type, value, issuer, valueType, properties }) => {
    return { type, value, issuer, valueType, properties };
  });
  return {
    isFine: true,
    json: { claims },
    sections: [...steps, { title: `Issued in all: ${issued.length}`, rows: verdicts }],
  };
}

function rowOf({ type, value, properties }: AdfsClaim): Row {
  return [
    type,
    [value, ...Object.entries(properties).map(([name, text]) => `  ${name} = ${text}`)],
  ];
}
