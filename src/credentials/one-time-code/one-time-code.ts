import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Parameters } from '../../base/http/parameters.js';
import { noteForLog } from '../../base/log/request-context.js';
import { SingleUse, type Use } from '../../base/store/single-use.js';
import { Store } from '../../base/store/store.js';
import { type Identity, OTP } from '../../claims/identity.js';
import { MFA } from '../../claims/methods.js';
import { type Account, enrolledIdentity, enrolmentsOf } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import { enrolmentStampOf } from '../../directory/enrolments/enrolment.js';
import type { NewEnrolment } from '../../directory/enrolments/enrolments.js';
import { Keyring } from '../../keys/keyring.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';
import type { Visit } from '../../realms/visit.js';
import type {
  Credential,
  CredentialKind,
  Field,
  Occasion,
  Prompt,
  SecondFactor,
  SetUp,
  Shown,
} from '../credential.js';
import { RequestStrategy } from '../strategies.js';
import { Throttle } from '../throttle.js';
import { DRIFT, type NewTotp, newTotp, STEP, stepOf } from './totp.js';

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
    const { code = '' } = visit.request.body as Shown;
    const [enrolment] = enrolmentsOf(account, OTP);
    noteForLog({ subject: username });
    const target = { name: username, stamp: enrolment && enrolmentStampOf(enrolment) };
    return this.throttle.afterFirstFactor(visit, target, async () => {
      const step = enrolment && stepOf(enrolment.secret, code, Date.now());
      if (!enrolment || step === undefined) throw wrongCode(account);
      await this.used.spend(visit.realm, useOf(account, step));
      return enrolledIdentity(account, enrolment);
    });
  }

  /** For the code that has set a secret up. One of an earlier secret may have spent that step already. */
  async markUsed(realm: Realm, account: Account, step: number): Promise<void> {
    try {
      await this.used.spend(realm, useOf(account, step));
    } catch (error) {
      if (!(error instanceof Refusal && error.code === 'totp_used')) throw error;
    }
  }
}

function useOf({ username }: Account, step: number): Use {
  return {
    id: `${step} ${usernameKey(username)}`,
    what: `this code of ${username}`,
    madeAt: (step - DRIFT) * STEP,
    goodFor: (2 * DRIFT + 1) * STEP,
  };
}

const wrongCode = ({ username }: Account): Refusal =>
  new Refusal('totp_invalid', `wrong code for ${username}`);

/** The user scans a new secret, and shows by a first code that her app has it. */
@Injectable()
class OneTimeCodeSetUp implements SetUp {
  readonly title = 'oneTimeCode.setUp.title';
  readonly lead = 'oneTimeCode.setUp.lead';
  readonly instead = 'oneTimeCode.instead';
  readonly form = { fields: [FIELD], submit: 'oneTimeCode.setUp.submit' } as const;

  constructor(
    private readonly keyring: Keyring,
    private readonly strategy: TotpStrategy,
  ) {}

  isAllowed({ account }: Realm): boolean {
    return account.oneTimeCodes;
  }

  async prompt(occasion: Occasion, account: Account): Promise<Prompt> {
    const { secret, uri } = await this.offer(occasion, account);
    const { renderSVG } = await import('uqr');
    const image = `data:image/svg+xml,${encodeURIComponent(renderSVG(uri, { border: 4 }))}`;
    return { handOut: { image, url: uri, text: secret.replace(/.{4}(?=.)/g, '$& ') } };
  }

  async accept(occasion: Occasion, account: Account, form: Parameters): Promise<NewEnrolment> {
    const { secret } = await this.offer(occasion, account);
    const step = stepOf(secret, form.get(FIELD.name) ?? '', Date.now());
    if (step === undefined) throw wrongCode(account);
    await this.strategy.markUsed(occasion.realm, account, step);
    return { factor: OTP, secret };
  }

  /** Derived, so that a reload on any node shows the secret that she has scanned, and none is stored. */
  private async offer({ realm, nonce }: Occasion, { id, username }: Account): Promise<NewTotp> {
    const keys = await this.keyring.of(realm);
    return newTotp(realm.name, username, keys.pseudonym('one-time code', id, nonce));
  }
}

/** A code from an authenticator app (RFC 6238). */
@Injectable()
class OneTimeCode implements Credential {
  readonly name = 'code';
  readonly factor = OTP;
  readonly form = { fields: [FIELD], submit: 'page.continue' } as const;
  readonly ifAbsent = 'totp_invalid';
  readonly second: SecondFactor;

  constructor(
    readonly strategy: TotpStrategy,
    private readonly accounts: Accounts,
    setUp: OneTimeCodeSetUp,
  ) {
    this.second = {
      method: MFA,
      title: 'oneTimeCode.title',
      lead: 'oneTimeCode.lead',
      instead: 'oneTimeCode.instead',
      setUp,
      lack,
    };
  }

  isOffered(realm: Realm): boolean {
    const { requireTotp, account } = realm;
    return requireTotp || account.oneTimeCodes || this.accounts.mayHaveEnrolled(realm, OTP);
  }
}

function lack({ username }: Account): Refusal {
  const detail = `${username} has no TOTP secret of 128 bits or more in base32`;
  return new Refusal('method_unmet', detail, 'oneTimeCode.notSetUp');
}

export const oneTimeCode: CredentialKind = {
  credential: OneTimeCode,
  services: [TotpStrategy, OneTimeCodeSetUp],
};
