import { Inject, Injectable } from '@nestjs/common';
import type { Code } from '../base/errors/codes.js';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import type { Claims } from '../claims/claims.js';
import { factorsOf, type Identity, LOCAL, sinceOf } from '../claims/identity.js';
import { type Account, enrolmentsOf, passwordStampOf } from '../directory/account.js';
import { Accounts } from '../directory/accounts.js';
import { enrolmentStampOf } from '../directory/enrolments/enrolment.js';
import { FILE_ACCOUNT } from '../directory/file.js';
import { isStoredAccount } from '../directory/stored/stored-user.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import { providerOf, type TrustedIdp } from '../realms/schema/trusted-idp.js';
import { usernameKey } from '../realms/schema/users.js';
import { EndMarks, type Held } from './end-marks.js';
import { type Holder, holderKey, holdersOf, userHolder } from './holder.js';
import type { Reason } from './roster.js';
import { checkSecondFactor } from './strength.js';
import { type VouchedToday, vouchedToday } from './vouching.js';

/** A user as the realm sees them now. */
export interface GoodStanding extends VouchedToday {
  readonly claims: Claims;
  /** Where the claims are a trusted IdP's. */
  readonly idp?: TrustedIdp;
}

type Listener = (realm: Realm, subject: string, reason: Reason) => void;

/** Refuses a user whose proof the realm would not take today. */
type ProofCheck = (realm: Realm, identity: Identity) => Promise<void>;

/** Judges an identity by today's settings, and by what has been ended since the sign-in. */
@Injectable()
export class Standings {
  private onLeft?: Listener;
  private readonly proofChecks = new Map<string, ProofCheck>();

  constructor(
    private readonly accounts: Accounts,
    private readonly peers: Peers,
    @Inject(EndMarks) private readonly marks: Pick<EndMarks, 'firstEnded'>,
  ) {}

  /** For when a directory turns out to have disabled or removed a user, which no file shows. */
  whenUserLeft(listener: Listener): void {
    this.onLeft = listener;
  }

  /** For a first factor that rests on settings of its own. */
  judgeFactorBy(factor: string, check: ProofCheck): void {
    this.proofChecks.set(factor, check);
  }

  /** `held` is the grant or token that brings the identity, where one does. */
  async of(realm: Realm, identity: Identity, held?: Held): Promise<GoodStanding> {
    const idp = identity.source === LOCAL ? undefined : await this.idpOf(realm, identity);
    const vouched = idp && (await vouchedToday(realm, idp, identity));
    const standing = vouched?.claims
      ? { ...vouched, claims: vouched.claims, idp }
      : { claims: await this.claimsOfAccount(realm, identity), lost: [] };
    await this.checkNotEnded(realm, holdersOf(identity), heldWith(identity, held));
    return standing;
  }

  async checkNotEnded(realm: Realm, holders: Holder[], held: Held): Promise<void> {
    const ended = await this.marks.firstEnded(realm, holders, held);
    if (ended) throw new Refusal('login_required', `the access of ${holderKey(ended)} was ended`);
  }

  /** A local user's account, if it is still the one that they signed in to, and with those secrets. */
  async accountOf(realm: Realm, identity: Identity): Promise<Account> {
    const { subject, accountId, enrolmentStamps = {} } = identity;
    const account = await this.accounts.find(realm, subject);
    // A directory also finds users by other names, and such a name can pass to another user.
    if (!account || usernameKey(account.username) !== usernameKey(subject))
      throw await this.left(realm, identity, 'user_unknown', `there is no user ${subject}`);
    if (!account.enabled)
      throw await this.left(realm, identity, 'user_disabled', `the user ${subject} is disabled`);
    if (hasNewPassword(account, identity)) throw changed(`the password of ${subject}`);
    // Release 0.1 noted no id, and had no stored users.
    if (accountId ? accountId !== account.id : isStoredAccount(account.id))
      throw new Refusal('login_required', `the name ${subject} has passed to another account`);
    for (const [factor, stamp] of Object.entries(enrolmentStamps))
      if (!enrolmentsOf(account, factor).map(enrolmentStampOf).includes(stamp))
        throw changed(`the ${factor} of ${subject}`);
    return account;
  }

  /** The same, for a user who may still owe a second factor, and whose access has not been ended. */
  async accountSoFar(realm: Realm, identity: Identity): Promise<Account> {
    const account = await this.accountOf(realm, identity);
    await this.checkNotEnded(realm, holdersOf(identity), heldWith(identity, undefined));
    return account;
  }

  private async claimsOfAccount(realm: Realm, identity: Identity): Promise<Claims> {
    const account = await this.accountOf(realm, identity);
    checkSecondFactor(account, identity);
    const [first = ''] = factorsOf(identity.authentication);
    if (identity.source === LOCAL) await this.proofChecks.get(first)?.(realm, identity);
    return account.claims;
  }

  private async idpOf(realm: Realm, { source, provider }: Identity): Promise<TrustedIdp> {
    const idp = await this.peers.trustedIdps.withId(realm, source);
    if (!idp?.enabled)
      throw new Refusal('idp_disabled', `the trusted IdP ${source} is disabled or removed`);
    if (provider !== providerOf(idp))
      throw mismatch('idp_disabled', `provider behind ${source}`, providerOf(idp), provider);
    return idp;
  }

  /** Not for a user of the files: this node may only be slow to see that they are there. */
  private async left(realm: Realm, identity: Identity, code: Code, why: string): Promise<Refusal> {
    const { subject, accountId = FILE_ACCOUNT } = identity;
    const held = { since: sinceOf(identity), endedWith: 'access' } as const;
    const isNews =
      !accountId.startsWith(FILE_ACCOUNT) &&
      !(await this.marks.firstEnded(realm, [userHolder(subject)], held));
    if (isNews) this.onLeft?.(realm, subject, code === 'user_unknown' ? 'removed' : 'disabled');
    return new Refusal(code, why);
  }
}

/** A session can be signed in to again, and so be younger than a grant that follows it. */
function heldWith(identity: Identity, held: Held | undefined): Held {
  const since = Math.min(sinceOf(identity), held?.since ?? Infinity);
  return { since, endedWith: held?.endedWith ?? 'sign-ins' };
}

function hasNewPassword(account: Account, identity: Identity): boolean {
  const { passwordStamp } = identity;
  // Release 0.1 noted nothing of a password on another server.
  if (!account.ownsPassword && (passwordStamp ?? passwordStampOf()) === passwordStampOf())
    return (account.passwordSetAt ?? 0) > sinceOf(identity);
  return Boolean(passwordStamp) && passwordStamp !== account.passwordStamp;
}

function changed(what: string): Refusal {
  return new Refusal('login_required', `${what} has changed since the sign-in`);
}
