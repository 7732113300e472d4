import { join } from 'node:path';
import { DEMAND_MFA, DENY, INSIDE, MS, PERMIT } from '../../sts/rules/types.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { OF_USER } from './routes.ts';
import { everyApplication, partner, row } from './row.ts';

const file = (text) => join(scratchFolder({ 'a.rules': text }), 'a.rules');
const ALL_BUT_ADMIN = 'c:[Value != "Admin"] => issue(claim = c);';
const ROLES = `c:[Type == "${MS}role"] => issue(claim = c);`;

export const RULE_ROWS = [
  row('applications.rules', 'has rules release less', {
    change: () => everyApplication({ claims: null, rules: file(ALL_BUT_ADMIN) }),
    loses: 'Admin',
  }),
  row('localRules', 'has rules accept less of local users', {
    before: () => everyApplication({ claims: null, rules: file(ROLES) }),
    change: () => ({ localRules: file(ALL_BUT_ADMIN) }),
    loses: 'Admin',
  }),
  row('trustedIdps.rules', 'has rules take nothing of a trusted IdP', {
    user: 'saml',
    change: () => partner({ claims: null, rules: file('') }),
    loses: 'carol@',
  }),
  row('applications.accessRules', 'has rules permit nobody', {
    change: () => everyApplication({ accessRules: file('') }),
    ends: OF_USER,
  }),
  row('applications.mfaRules', 'has rules demand a second factor at the applications', {
    change: () => everyApplication({ mfaRules: file(`=> ${DEMAND_MFA}`) }),
    ends: OF_USER,
  }),
  row('mfaRules', 'has rules demand a second factor everywhere', {
    change: () => ({ mfaRules: file(`=> ${DEMAND_MFA}`) }),
    ends: OF_USER,
  }),
  row('networks.intranet', 'takes an address out of the intranet', {
    before: () => ({
      networks: { intranet: ['127.0.0.0/8'] },
      ...everyApplication({
        accessRules: file(`=> ${PERMIT} [Type == "${INSIDE}", Value == "false"] => ${DENY}`),
      }),
    }),
    change: { networks: { intranet: ['10.0.0.0/8'] } },
    // The user of an assertion that a server brings counts as outside from the start.
    only: OF_USER.filter((route) => !route.includes('bearer')),
    ends: OF_USER,
  }),
];
