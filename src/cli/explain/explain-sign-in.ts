import { readInput } from '../../base/input/read-input.js';
import { type ClaimEntry, collectClaims } from '../../claims/claims.js';
import { methodNamed } from '../../claims/methods.js';
import { readRealm } from '../../server/read-realms.js';
import { dryRun } from '../../sign-in/dry-run.js';
import { explanationOf } from '../../trace/explanation.js';
import { inFiles } from '../file-lookups.js';
import type { Report } from '../report.js';
import { withData } from '../with-data.js';
import { checkPastedToken, UNCHECKED_OF_A_TOKEN } from './pasted-token.js';

export interface Flags {
  readonly application: string;
  readonly user?: string;
  readonly token?: string;
  readonly idp?: string;
  readonly subject?: string;
  readonly claims?: readonly ClaimEntry[];
  readonly method?: string;
  readonly address?: string;
  readonly at?: number;
  readonly realms: string;
  readonly data: string;
  readonly database?: string;
  readonly url: string;
}

const UNCHECKED = [
  "the application's request: its reply address, and its demands for freshness, a method or a kind of name",
  'consent',
];

export async function explainSignIn(realmId: string, flags: Flags): Promise<Report> {
  const { user, idp, subject, claims = [], method } = flags;
  const realm = await readRealm(flags.realms, flags.url, realmId);
  const token = flags.token === undefined ? undefined : await readInput(flags.token);
  const who = token
    ? (): ReturnType<typeof checkPastedToken> =>
        withData(flags, 'read', ({ files }) => checkPastedToken(realm, token, files, flags))
    : { user, idp, subject, claims: collectClaims(claims), method: method && methodNamed(method) };
  const run = await dryRun(inFiles, realm, flags.application, who, flags.address);

  const proof = user ? "the user's password" : "the trusted IdP's token";
  const unchecked = [...(token ? UNCHECKED_OF_A_TOKEN : [proof]), ...UNCHECKED];
  const isUnasked =
    run.outcome === 'refused' && run.code === 'user_unknown' && realm.directories.length > 0;
  if (isUnasked) unchecked.push("the realm's directories, which only Try in the console asks");
  const why =
    run.outcome === 'refused'
      ? explanationOf(run, { application: run.application, idp })
      : undefined;
  return {
    isFine: run.outcome === 'succeeded',
    json: { ...run, explanation: why, unchecked },
    sections: [
      ...run.steps.map(({ says, facts }) => ({ title: says, rows: Object.entries(facts) })),
      ...(why ? [{ title: why.cause, rows: [['what to do', [why.todo]] as const] }] : []),
      { title: 'This was a dry run.', rows: [['not checked', unchecked]] },
    ],
  };
}
