import { SUPPLIED_TYPES, WINDOWS_TYPES } from '../../claims/adfs/claim-types.js';
import { needsOf, typesMadeBy } from '../../claims/adfs/outline.js';
import { parseRules } from '../../claims/adfs/parse.js';
import { type Rule, RuleFault } from '../../claims/adfs/syntax.js';
import { shortName } from '../../claims/names.js';
import type { RuleSetting, TrustDraft } from './trust-draft.js';

/** What rules are told of a user of Active Directory, before they ask a store. */
const OF_A_SIGN_IN = [...SUPPLIED_TYPES, ...WINDOWS_TYPES, 'upn', 'name'];

/** Notes each rule that looks for a claim that never comes. It is no fault, since it never came at AD FS either. */
export function noteIdleRules(
  draft: TrustDraft,
  server: TrustDraft,
  trustedIdps: readonly TrustDraft[],
): void {
  const named = draft.settings.trustedIdps;
  const accepting = [
    ...rulesIn(server, 'localRules'),
    ...trustedIdps
      .filter(
        ({ isBlocked, stem }) => !isBlocked && (!Array.isArray(named) || named.includes(stem)),
      )
      .flatMap((idp) => rulesIn(idp, 'rules')),
  ].filter(({ action }) => action === 'issue');
  if (accepting.some(mayMakeAnyType)) return;
  const supplied = new Set([...OF_A_SIGN_IN, ...accepting.flatMap(typesMadeBy)].map(shortName));
  for (const setting of ['rules', 'accessRules', 'mfaRules'] as const) {
    const rules = rulesIn(draft, setting);
    if (rules.some((rule) => rule.product.kind === 'new' && mayMakeAnyType(rule))) continue;
    for (const { type, place } of needsOf(rules))
      if (!supplied.has(shortName(type)))
        draft.remark(
          `${String(draft.settings[setting])}:${place.line} looks for ${type}, which no rule makes and no sign-in supplies; correct the type, or fetch it in an earlier rule`,
        );
  }
}

const mayMakeAnyType = (rule: Rule): boolean => typesMadeBy(rule).length === 0;

/** A file that cannot be read is the trial's to report. */
function rulesIn({ settings, files }: TrustDraft, setting: RuleSetting): readonly Rule[] {
  try {
    return parseRules(files.get(String(settings[setting])) ?? '');
  } catch (error) {
    if (error instanceof RuleFault) return [];
    throw error;
  }
}
