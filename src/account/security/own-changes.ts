import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Parameters } from '../../base/http/parameters.js';
import { Audit } from '../../base/log/audit.js';
import { orderedNow } from '../../base/time/instant.js';
import { type Identity, RECOVERY } from '../../claims/identity.js';
import { isMultiFactor } from '../../claims/methods.js';
import type { Settable } from '../../credentials/credentials.js';
import { FactorChanges } from '../../credentials/factor-changes.js';
import { NewPasswords } from '../../credentials/password/new-passwords.js';
import { enrolmentsOf, tiedTo } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import {
  type Enrolment,
  enrolmentStampOf,
  withoutLoneRecovery,
} from '../../directory/enrolments/enrolment.js';
import type { Session } from '../../sessions/session.js';
import { Sessions } from '../../sessions/sessions.js';
import { withFactor } from '../../sign-in/second-factor.js';
import { Endings } from '../../sign-out/endings.js';
import { RosterWatch } from '../../sign-out/roster-watch.js';
import { userHolder } from '../../standing/holder.js';
import { ChangeMails } from '../mail/change-mails.js';
import type { Proved } from './fresh-sign-ins.js';

/** The session as it goes on, and the applications of her other sessions that could not be told. */
export interface Changed {
  readonly session: Session;
  readonly notTold: readonly string[];
  readonly recoveryCodes?: readonly string[];
}

/**
 * Changes how the signed-in user signs in. Her own session goes on under a new cookie. Where a way to
 * sign in has gone, all her other access ends, for somebody else may have had it.
 */
@Injectable()
export class OwnChanges implements OnModuleInit {
  constructor(
    private readonly accounts: Accounts,
    private readonly passwords: NewPasswords,
    private readonly factors: FactorChanges,
    private readonly sessions: Sessions,
    private readonly endings: Endings,
    private readonly watch: RosterWatch,
    private readonly mails: ChangeMails,
    private readonly audit: Audit,
  ) {}

  /** A factor can also be added during a sign-in. */
  onModuleInit(): void {
    this.factors.whenChanged((...change) => this.mails.send(...change));
  }

  async setPassword(user: Proved, password: string): Promise<Changed> {
    const { visit, realm, account, session } = user;
    const hash = await this.passwords.hashOf(visit, account, password);
    const changed = await this.accounts.setPassword(realm, account, hash);
    this.audit.record('password_changed', { subject: account.username });
    this.mails.send(visit, changed, 'password changed');
    return this.endOthers(user, { ...session.identity, ...tiedTo(changed) });
  }

  async add(user: Proved, credential: Settable, form: Parameters): Promise<Changed> {
    const { visit, realm, account, session, nonce } = user;
    const { factor, second } = credential;
    const { enrolment, recoveryCodes } = await this.factors.add(
      visit,
      account,
      second.setUp,
      nonce,
      form,
    );
    const replaced = enrolment.lookup ? [] : enrolmentsOf(account, factor).map((one) => one.factor);
    let identity = without(session.identity, [...replaced, ...(recoveryCodes ? [RECOVERY] : [])]);
    // She has just shown the new factor, which is her strongest level from now on.
    const { method, time } = identity.authentication;
    if (
      realm.methods.levelOf(second.method) > realm.methods.levelOf(method) ||
      !isMultiFactor(method)
    ) {
      const stronger = withFactor(identity, credential, { [factor]: enrolmentStampOf(enrolment) });
      identity = { ...stronger, authentication: { ...stronger.authentication, time } };
    }
    const changed = await (replaced.length > 0
      ? this.endOthers(user, identity)
      : this.goOn(user, identity));
    return { ...changed, recoveryCodes };
  }

  async renewRecoveryCodes(user: Proved): Promise<Changed> {
    const recoveryCodes = await this.factors.renewRecoveryCodes(user.visit, user.account);
    return {
      ...(await this.goOn(user, without(user.session.identity, [RECOVERY]))),
      recoveryCodes,
    };
  }

  async remove(user: Proved, enrolment: Enrolment): Promise<Changed> {
    const { visit, account, session } = user;
    await this.factors.remove(visit, account, enrolment);
    const left = withoutLoneRecovery(account.enrolments.filter((one) => one !== enrolment));
    const gone = Object.entries(session.identity.enrolmentStamps ?? {})
      .filter(([, stamp]) => !left.map(enrolmentStampOf).includes(stamp))
      .map(([factor]) => factor);
    return this.endOthers(user, without(session.identity, gone));
  }

  private async goOn({ visit, session: { id } }: Proved, identity: Identity): Promise<Changed> {
    const session = await this.sessions.renew(visit, id, identity);
    if (!session) throw new Refusal('login_required', 'the session has just ended');
    return { session, notTold: [] };
  }

  private async endOthers(user: Proved, identity: Identity): Promise<Changed> {
    const [{ realm }, { subject }, at] = [user, identity, orderedNow()];
    try {
      const { session } = await this.goOn(user, { ...identity, since: orderedNow() });
      const ending = { holder: userHolder(subject), extent: 'access', at } as const;
      return {
        session,
        notTold: (await this.endings.endBefore(realm, ending, 'new credentials')).notTold,
      };
    } catch (error) {
      // The change is made, so the others must end, even if this session has to end with them.
      this.watch.endUser(realm, subject, 'access', 'new credentials');
      throw error;
    }
  }
}

/** The session no longer rests on its enrolments of these factors. */
function without(identity: Identity, factors: readonly string[]): Identity {
  const kept = Object.entries(identity.enrolmentStamps ?? {}).filter(
    ([one]) => !factors.includes(one),
  );
  return { ...identity, enrolmentStamps: Object.fromEntries(kept) };
}
