import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { noteSpent } from '../../base/store/spending.js';
import { type Identity, RECOVERY } from '../../claims/identity.js';
import { MFA } from '../../claims/methods.js';
import { type Account, enrolledIdentity, enrolmentsOf } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import { Enrolments } from '../../directory/enrolments/enrolments.js';
import type { Realm } from '../../realms/realm.js';
import type { Visit } from '../../realms/visit.js';
import type { Credential, CredentialKind, Field, SecondFactor, Shown } from '../credential.js';
import { FactorChanges } from '../factor-changes.js';
import { RequestStrategy } from '../strategies.js';
import { Throttle } from '../throttle.js';
import { digestOfCode, type Unused } from './codes.js';

const FIELD: Field = {
  id: 'recovery-code',
  name: 'recoveryCode',
  label: 'recovery.code',
  attributes: { type: 'text', autocomplete: 'off', autocapitalize: 'none', spellcheck: 'false' },
};

/** Each code works once. They are too long to guess, so wrong one-time codes do not lock them out. */
@Injectable()
class RecoveryCodeStrategy extends RequestStrategy {
  constructor(
    private readonly throttle: Throttle,
    private readonly enrolments: Enrolments,
    private readonly changes: FactorChanges,
  ) {
    super();
  }

  identify(visit: Visit): Promise<Identity> {
    const { realm, request } = visit;
    const account = request.user as Account;
    const { recoveryCode = '' } = request.body as Shown;
    const [enrolment] = enrolmentsOf<Unused>(account, RECOVERY);
    const wrong = (): Refusal =>
      new Refusal('recovery_code_invalid', `wrong or used recovery code for ${account.username}`);
    return this.throttle.byAddress(visit, async () => {
      if (!enrolment) throw wrong();
      const shown = digestOfCode(enrolment.secret, recoveryCode);
      const change = (next: (unused: Unused) => Unused): Promise<boolean> =>
        this.enrolments.update<Unused>(realm, account, enrolment.id, ({ details = [] }) => ({
          details: next(details),
          usedAt: Date.now(),
        }));
      const isSpent = await change((unused) => {
        if (!unused.includes(shown)) throw wrong();
        return unused.filter((one) => one !== shown);
      });
      if (!isSpent) throw wrong();
      const giveBack = (): void => void change((unused) => [...unused, shown]).catch(() => false);
      noteSpent({ giveBack, isProof: true });
      this.changes.noteCodeUsed(visit, account);
      return enrolledIdentity(account, enrolment);
    });
  }
}

/** Stands in for a second factor that is lost. It can be phished, so it never counts as a passkey. */
@Injectable()
class RecoveryCode implements Credential {
  readonly name = 'recovery-code';
  readonly factor = RECOVERY;
  readonly form = { fields: [FIELD], submit: 'recovery.submit' } as const;
  readonly ifAbsent = 'recovery_code_invalid';
  readonly second: SecondFactor = {
    method: MFA,
    title: 'recovery.title',
    lead: 'recovery.lead',
    instead: 'recovery.instead',
    lack: ({ username }) => new Refusal('method_unmet', `${username} has no recovery codes`),
  };

  constructor(
    readonly strategy: RecoveryCodeStrategy,
    private readonly accounts: Accounts,
  ) {}

  isOffered(realm: Realm): boolean {
    const { passkeys, oneTimeCodes } = realm.account;
    return passkeys || oneTimeCodes || this.accounts.mayHaveEnrolled(realm, RECOVERY);
  }
}

export const recoveryCode: CredentialKind = {
  credential: RecoveryCode,
  services: [RecoveryCodeStrategy],
};
