import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { noteForLog } from '../../base/log/request-context.js';
import { SingleUse } from '../../base/store/single-use.js';
import { Store } from '../../base/store/store.js';
import { digest } from '../../base/text/secrets.js';
import { type Identity, OTP } from '../../claims/identity.js';
import { type Account, localIdentity } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import type { Realm } from '../../realms/realm.js';
import { TOTP_SECRET, usernameKey } from '../../realms/schema/users.js';
import type { Visit } from '../../realms/visit.js';
import type { Credential, CredentialKind, Field } from '../credential.js';
import { RequestStrategy } from '../strategies.js';
import { Throttle } from '../throttle.js';
import { DRIFT, STEP, stepOf } from './totp.js';

const FIELD: Field = {
  id: 'one-time-code',
  name: 'code',
  label: 'oneTimeCode.code',
  attributes: {
    type: 'text',
    inputmode: 'numeric',
    autocomplete: 'one-time-code',
    spellcheck: 'false',
  },
};

const secretOf = ({ enrolments }: Account): string => enrolments?.[OTP] ?? '';

/** Each code works once. */
@Injectable()
export class TotpStrategy extends RequestStrategy {
  private readonly used: SingleUse;

  constructor(
    private readonly throttle: Throttle,
    store: Store,
  ) {
    super();
    this.used = new SingleUse(store, { name: 'used-totp', ifUsed: 'totp_used' });
  }

  identify(visit: Visit): Promise<Identity> {
    const account = visit.request.user as Account;
    const { username } = account;
    const { code = '' } = visit.request.body as { code?: string };
    noteForLog({ subject: username });
    const target = { name: username, stamp: digest(secretOf(account)) };
    return this.throttle.afterFirstFactor(visit, target, async () => {
      const step = stepOf(secretOf(account), code, Date.now());
      if (step === undefined) throw new Refusal('totp_invalid', `wrong code for ${username}`);
      await this.used.spend(visit.realm, {
        id: `${step} ${usernameKey(username)}`,
        what: `this code of ${username}`,
        madeAt: (step - DRIFT) * STEP,
        goodFor: (2 * DRIFT + 1) * STEP,
      });
      return localIdentity(account, OTP);
    });
  }
}

/** A code from an authenticator app (RFC 6238). */
@Injectable()
class OneTimeCode implements Credential {
  readonly name = 'code';
  readonly factor = OTP;
  readonly form = { fields: [FIELD], submit: 'page.continue' } as const;
  readonly ifAbsent = 'totp_invalid';
  readonly second = { title: 'oneTimeCode.title', lead: 'oneTimeCode.lead', obstacle } as const;

  constructor(
    readonly strategy: TotpStrategy,
    private readonly accounts: Accounts,
  ) {}

  isOffered(realm: Realm): boolean {
    return realm.requireTotp || this.accounts.mayHaveEnrolled(realm, OTP);
  }
}

function obstacle(account: Account): Refusal | undefined {
  if (TOTP_SECRET.test(secretOf(account))) return undefined;
  const detail = `${account.username} has no TOTP secret of 128 bits or more in base32`;
  return new Refusal('method_unmet', detail, 'oneTimeCode.notSetUp');
}

export const oneTimeCode: CredentialKind = { credential: OneTimeCode, services: [TotpStrategy] };
