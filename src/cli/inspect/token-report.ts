import type { Token } from '../../sts/token.js';
import { type Report, type Row, type Section, timeOf } from './report.js';

export interface Findings {
  readonly token?: Token;
  /** Whether `token` was read from what a trusted signature covers. */
  readonly isProved: boolean;
  readonly status?: readonly string[];
  /** Why it is not valid. */
  readonly reason?: string;
}

export function tokenReport({ token, isProved, status, reason }: Findings): Report {
  const valid = reason === undefined;
  const verdict: Section = {
    title: valid ? 'Valid token' : 'Not a valid token',
    rows: [
      ['Reason', reason],
      ['Signature', isProved ? 'holds' : undefined],
      ['Status', status?.join(' / ')],
      ['Note', token && obstaclesToSignIn(token)],
    ],
  };
  return {
    isFine: valid,
    json: {
      kind: 'token',
      valid,
      reason,
      proved: isProved,
      status,
      tokenType: token?.type ?? null,
      issuer: token?.issuer ?? null,
      audiences: token?.audienceRestrictions.flat() ?? [],
      subject: token?.subject?.value ?? null,
      claims: token?.claims ?? {},
      issuedAt: timeOf(token?.issuedAt),
      notBefore: timeOf(token?.notBefore),
      expiresAt: timeOf(token?.expiresAt),
    },
    sections: [verdict, ...(token ? contentOf(token, isProved ? '' : ' (unproved)') : [])],
  };
}

function contentOf(token: Token, mark: string): Section[] {
  const confirmations = token.confirmations.flatMap((one): Row[] => [
    ['Recipient', one.recipient],
    ['Answers request', one.inResponseTo],
    ['Deliver before', timeOf(one.expiresAt)],
  ]);
  const rows: Row[] = [
    ['Type', token.type],
    ['Issuer', token.issuer],
    ['Audience', token.audienceRestrictions.flat()],
    ['Subject', token.subject?.value],
    ['Subject format', token.subject?.format],
    ['Issued', timeOf(token.issuedAt)],
    ['Valid from', timeOf(token.notBefore)],
    ['Expires', timeOf(token.expiresAt)],
    ...confirmations,
    ['Signed in', timeOf(token.authenticatedAt)],
    ['Method', token.method],
    ['Session ends', timeOf(token.sessionEndsAt)],
  ];
  const claims = Object.entries(token.claims).map(([name, values]): Row => [
    name,
    values.length > 0 ? values : '(no value)',
  ]);
  const sections = [
    { title: `What it says${mark}`, rows },
    { title: `Claims${mark}`, rows: claims },
  ];
  return sections.filter((section) => section.rows.length > 0);
}

function obstaclesToSignIn(token: Token): string[] {
  const obstacles = [
    token.audienceRestrictions.length === 0 && 'it names no audience',
    !token.confirmations.some(({ isBearer }) => isBearer) && 'it is not a bearer token',
    ...token.unknownConditions.map((name) => `it has the condition ${name}`),
  ];
  return obstacles.flatMap((one) => (one ? `a sign-in would be refused: ${one}` : []));
}
