import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { Audit } from '../base/log/audit.js';
import { noteProgress } from '../base/log/request-context.js';
import { note } from '../base/log/trail.js';
import { orderedNow } from '../base/time/instant.js';
import type { Claims } from '../claims/claims.js';
import { hasGroupOverage } from '../claims/group-overage.js';
import type { Identity } from '../claims/identity.js';
import { withShortNames } from '../claims/names.js';
import { type Account, tiedTo } from '../directory/account.js';
import { Accounts } from '../directory/accounts.js';
import type { Realm } from '../realms/realm.js';
import { providerOf, type TrustedIdp } from '../realms/schema/trusted-idp.js';
import { noteGrounds } from '../standing/grounds.js';
import {
  admissibleClaims,
  checkMaySpeakFor,
  localName,
  takenClaims,
  verifiedEmails,
} from '../standing/intake.js';
import { keptClaims } from '../standing/vouching.js';
import type { VerifiedStatement } from '../sts/incoming-gate.js';
import { passedOn } from '../sts/proxying.js';
import type { Statement } from '../sts/statement.js';
import { authenticationOf } from './authentication.js';
import { subjectOf } from './subjects.js';

/** Turns what a trusted IdP says of a user into an identity of this realm. */
@Injectable()
export class Federation {
  constructor(
    private readonly accounts: Accounts,
    private readonly audit: Audit,
  ) {}

  /** Sign-ins at the IdP from before `since`, by its clock, do not count. */
  identify(
    realm: Realm,
    idp: TrustedIdp,
    verified: VerifiedStatement,
    since?: number,
  ): Promise<Identity> {
    const statement = verified.says;
    if (hasGroupOverage(statement.claims)) {
      this.audit.warn('groups_overage', {
        realm: realm.id,
        source: idp.id,
        subject: statement.subject,
      });
    }
    return federate(this.accounts, realm, idp, statement, since);
  }
}

/** Takes any statement, and so is for `Federation` and for dry runs alone. */
export async function federate(
  accounts: Accounts,
  realm: Realm,
  idp: TrustedIdp,
  statement: Statement,
  since?: number,
): Promise<Identity> {
  noteStatement(idp, statement);
  noteGrounds({ vouched: { idp, statement } });
  const source = idp.id;
  noteProgress({ stage: 'trustedIdp', source, named: statement.subject });
  const said = withShortNames(statement.claims);
  const claims = admissibleClaims(idp, said);
  const { authentication, act } = authenticationOf(realm, idp, statement, since);
  const { subject, isTransient } = subjectOf(idp, statement, claims);
  noteProgress({ named: subject });
  const facts = { subject, source, claims, method: authentication.method };
  const issuer = idp.entityId ? undefined : statement.authorities?.at(-1);
  const taken = await takenClaims(idp, facts, issuer);
  noteUntaken(idp, claims, taken);
  const proof = {
    source,
    provider: providerOf(idp),
    since: orderedNow(),
    proxyRestriction: statement.proxyRestriction && passedOn(statement.proxyRestriction),
    authentication,
  };
  if (idp.federation === 'claims')
    return {
      ...proof,
      subject: `${source}:${subject}`,
      isTransient,
      claims: taken,
      verifiedEmails: verifiedEmails(idp, claims, taken),
      vouching: { issuer, subject, act, claims: keptClaims(idp, said, taken) },
    };

  const username = localName(idp, facts, taken);
  const vouching = { issuer, subject, act, claims: keptClaims(idp, said, {}), username };
  return { ...proof, ...tiedTo(await localAccount(accounts, realm, idp, username)), vouching };
}

async function localAccount(
  accounts: Accounts,
  realm: Realm,
  idp: TrustedIdp,
  username: string,
): Promise<Account> {
  const account = await accounts.find(realm, username);
  if (!account) throw new Refusal('user_unknown', `there is no local user ${username}`);
  checkMaySpeakFor(idp, account.username);
  if (!account.enabled) throw new Refusal('user_disabled', `the user ${username} is disabled`);
  return account;
}

function noteStatement({ id: idp }: TrustedIdp, { subject, claims }: Statement): void {
  if (subject === undefined) note('received', 'step.vouchedUnnamed', { idp }, claims);
  else note('received', 'step.vouched', { idp, subject }, claims);
}

function noteUntaken({ id, claims: rules }: TrustedIdp, claims: Claims, taken: Claims): void {
  const wanted = [...rules.declared.map(({ name }) => name), ...Object.keys(taken)];
  const names = Object.keys(claims).filter((name) => !wanted.includes(name));
  if (names.length > 0) note('dropped', 'step.untaken', { idp: id }, { names });
}
