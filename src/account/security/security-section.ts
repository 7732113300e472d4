import { Injectable } from '@nestjs/common';
import { factorsOf, type Identity, LOCAL, OTP, RECOVERY } from '../../claims/identity.js';
import { PASSKEY } from '../../claims/methods.js';
import { Credentials } from '../../credentials/credentials.js';
import { recoveryCodesLeft } from '../../credentials/recovery-code/codes.js';
import type { Account } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import { Enrolments, type ListedEnrolment } from '../../directory/enrolments/enrolments.js';
import type { Realm } from '../../realms/realm.js';
import { OutgoingGate } from '../../sts/outgoing-gate.js';

interface Group {
  readonly factor: string;
  readonly items: readonly ListedEnrolment[];
  readonly mayChange: boolean;
}

/** What `views/account-security.eta` shows. */
export interface Security {
  readonly mayChangePassword: boolean;
  readonly groups: readonly Group[];
  /** Absent where she has nothing that they could stand in for. */
  readonly recoveryCodesLeft?: number;
  readonly hasRecovered: boolean;
}

/** The part of the account page that tells a local user how she signs in. */
@Injectable()
export class SecuritySection {
  constructor(
    private readonly gate: OutgoingGate,
    private readonly accounts: Accounts,
    private readonly credentials: Credentials,
    private readonly enrolments: Enrolments,
  ) {}

  async of(realm: Realm, identity: Identity): Promise<Security | undefined> {
    if (identity.source !== LOCAL) return undefined;
    const account = await this.gate.accountOf(realm, identity);
    const [listed, settable] = [this.enrolments.list(account), this.credentials.settable(realm)];
    const groups = [PASSKEY, OTP]
      .map((factor) => ({
        factor,
        items: listed.filter((one) => one.factor === factor),
        mayChange: settable.some((one) => one.factor === factor),
      }))
      .filter(({ items, mayChange }) => mayChange || items.length > 0);
    const mayChangePassword = await this.mayChangePassword(realm, account);
    if (groups.length === 0 && !mayChangePassword) return undefined;
    return {
      mayChangePassword,
      groups,
      recoveryCodesLeft: this.mayHaveCodes(realm, account) ? recoveryCodesLeft(account) : undefined,
      hasRecovered: factorsOf(identity.authentication).includes(RECOVERY),
    };
  }

  /** A user who has none may be meant to sign in only by Kerberos or a certificate. */
  async mayChangePassword(realm: Realm, account: Account): Promise<boolean> {
    if (!realm.account.changePassword || !account.ownsPassword) return false;
    return this.accounts.hasPassword(realm, account);
  }

  mayHaveCodes(realm: Realm, { enrolments }: Account): boolean {
    return enrolments.length > 0 && this.credentials.settable(realm).length > 0;
  }
}
