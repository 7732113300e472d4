import { SUPPLIED } from '../../claims/adfs/claim-types.js';
import { needsMfa, rulesOf } from './policy-rules.js';
import { type Policy, policyOf, UnknownPolicy } from './policy.js';
import type { Exported } from './read/exported.js';
import type { TrustDraft } from './trust-draft.js';

export const INTRANET_REMEDY =
  'list your networks in networks.intranet, or import again with --intranet';

export const asksForNetwork = (rules = ''): boolean =>
  rules.includes(SUPPLIED.isInside) || rules.includes(SUPPLIED.proxy);

/** Carries over who gets a token from a relying-party trust or a web API, and what it says. */
export function carryRules(draft: TrustDraft, trust: Exported, knowsIntranet: boolean): void {
  const [issuance, mfa] = ['IssuanceTransformRules', 'AdditionalAuthenticationRules'].map((name) =>
    trust.text(name),
  );
  draft.addRules('rules', issuance);
  try {
    const policy = policyOf(trust);
    if (policy) carryPolicy(draft, policy, mfa, knowsIntranet);
    else carryAuthorization(draft, trust.text('IssuanceAuthorizationRules'), mfa, knowsIntranet);
  } catch (error) {
    if (!(error instanceof UnknownPolicy)) throw error;
    const name = trust.text('AccessControlPolicyName') ?? 'unnamed';
    draft.hold(
      `its access control policy "${name}" cannot be carried over, because ${error.message}; write it as accessRules and mfaRules`,
    );
  }
  if (!knowsIntranet && asksForNetwork(issuance))
    draft.miss(`its issuance rules take everybody to be outside; ${INTRANET_REMEDY}`);
  if (issuance?.includes('_OpaqueIdStore'))
    draft.remark("its pseudonyms will differ from AD FS's; link its users' accounts anew");
  if (draft.settings.mfaRules ?? draft.settings.minimumMethod)
    draft.remark("AD FS's MFA providers do not move; its users need a second factor here");
  noteDemands(draft, trust);
}

function carryPolicy(
  draft: TrustDraft,
  policy: Policy,
  ownMfa: string | undefined,
  knowsIntranet: boolean,
): void {
  const { access, mfa, isMfaForAll } = rulesOf(policy);
  draft.addRules('accessRules', access);
  draft.addRules('mfaRules', [mfa, ownMfa].filter(Boolean).join('\n'));
  if (isMfaForAll) draft.settings.minimumMethod = 'mfa';
  if (access?.includes(SUPPLIED.address))
    draft.remark("its policy goes by the user's address; behind a proxy, set --trusted-proxies");
  if (knowsIntranet || ![access, mfa, ownMfa].some(asksForNetwork)) return;
  // To count everybody as outside must let nobody in more easily.
  const isSafeOutside = policy.every((rule) =>
    rule.every(
      (one) =>
        one.kind === 'mfa' ||
        (one.kind === 'claim' && !asksForNetwork(one.type)) ||
        (one.kind !== 'claim' &&
          !one.values.some(
            (place) => place.toLowerCase() === (needsMfa(rule) ? 'intranet' : 'extranet'),
          )),
    ),
  );
  if (isSafeOutside && !asksForNetwork(ownMfa))
    draft.miss(`its policy takes everybody to be outside; ${INTRANET_REMEDY}`);
  else draft.hold(`its policy asks who is inside; ${INTRANET_REMEDY}`);
}

function carryAuthorization(
  draft: TrustDraft,
  access: string | undefined,
  mfa: string | undefined,
  knowsIntranet: boolean,
): void {
  draft.addRules('accessRules', access);
  draft.addRules('mfaRules', mfa);
  if (!access)
    draft.hold(
      'the export has no access control policy and no authorization rule, which lets nobody in; say who may in accessRules',
    );
  if (!knowsIntranet && [access, mfa].some(asksForNetwork))
    draft.hold(`its rules ask who is inside; ${INTRANET_REMEDY}`);
}

function noteDemands(draft: TrustDraft, trust: Exported): void {
  if (trust.flag('AlwaysRequireAuthentication'))
    draft.hold(
      'AlwaysRequireAuthentication is not carried over; have the application ask for a fresh sign-in, by ForceAuthn, wfresh=0 or prompt=login',
    );
  if (trust.texts('AllowedAuthenticationClassReferences').length > 0)
    draft.hold('AllowedAuthenticationClassReferences is not carried over; set minimumMethod');
  if (trust.text('DelegationAuthorizationRules') ?? trust.text('ImpersonationAuthorizationRules'))
    draft.remark(
      'its rules for delegation and impersonation are not carried over; if a service acts for users here, list it in delegates',
    );
}
