import { Injectable } from '@nestjs/common';
import type { Parameters } from '../base/http/parameters.js';
import { Audit } from '../base/log/audit.js';
import { RECOVERY } from '../claims/identity.js';
import type { Account } from '../directory/account.js';
import type { Enrolment } from '../directory/enrolments/enrolment.js';
import { Enrolments } from '../directory/enrolments/enrolments.js';
import type { Visit } from '../realms/visit.js';
import type { SetUp } from './credential.js';
import { newRecoveryCodes, recoveryCodesLeft } from './recovery-code/codes.js';

export type FactorChange = 'factor added' | 'factor removed' | 'codes renewed' | 'code used';

const EVENTS: Record<FactorChange, string> = {
  'factor added': 'factor_added',
  'factor removed': 'factor_removed',
  'codes renewed': 'factor_added',
  'code used': 'recovery_code_used',
};

type Listener = (visit: Visit, account: Account, change: FactorChange, factor: string) => void;

export interface Enrolled {
  readonly enrolment: Enrolment;
  /** To be shown once, where the user had none. */
  readonly recoveryCodes?: readonly string[];
}

/** What a user does to her own factors. The caller has seen to it that she may. */
@Injectable()
export class FactorChanges {
  private onChanged?: Listener;

  constructor(
    private readonly enrolments: Enrolments,
    private readonly audit: Audit,
  ) {}

  whenChanged(listener: Listener): void {
    this.onChanged = listener;
  }

  /** Recovery codes come with it, in the same write, so that nobody has a factor and no way back in. */
  async add(
    visit: Visit,
    account: Account,
    setUp: SetUp,
    nonce: string,
    form: Parameters,
  ): Promise<Enrolled> {
    const { realm } = visit;
    const made = await setUp.accept({ realm, nonce }, account, form);
    const recovery = recoveryCodesLeft(account) > 0 ? undefined : newRecoveryCodes();
    const all = recovery ? [made, recovery.enrolment] : [made];
    const [enrolment] = await this.enrolments.add(realm, account, all);
    this.changed(visit, account, 'factor added', made.factor);
    return { enrolment: enrolment!, recoveryCodes: recovery?.codes };
  }

  /** The earlier ones stop working. */
  async renewRecoveryCodes(visit: Visit, account: Account): Promise<readonly string[]> {
    const { codes, enrolment } = newRecoveryCodes();
    await this.enrolments.add(visit.realm, account, [enrolment]);
    this.changed(visit, account, 'codes renewed', enrolment.factor);
    return codes;
  }

  async remove(visit: Visit, account: Account, { id, factor }: Enrolment): Promise<void> {
    await this.enrolments.remove(visit.realm, account, id);
    this.changed(visit, account, 'factor removed', factor);
  }

  noteCodeUsed(visit: Visit, account: Account): void {
    this.changed(visit, account, 'code used', RECOVERY);
  }

  private changed(visit: Visit, account: Account, change: FactorChange, factor: string): void {
    this.audit.record(EVENTS[change], { subject: account.username, factor });
    this.onChanged?.(visit, account, change, factor);
  }
}
