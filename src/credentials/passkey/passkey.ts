import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Parameters } from '../../base/http/parameters.js';
import { noteForLog } from '../../base/log/request-context.js';
import type { Identity } from '../../claims/identity.js';
import { PASSKEY } from '../../claims/methods.js';
import { type Account, enrolledIdentity, enrolmentsOf } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import { Enrolments, type NewEnrolment } from '../../directory/enrolments/enrolments.js';
import { Keyring } from '../../keys/keyring.js';
import type { Realm } from '../../realms/realm.js';
import type { Visit } from '../../realms/visit.js';
import {
  ANSWER,
  answerIn,
  type Credential,
  type CredentialKind,
  type Field,
  type Occasion,
  type Prompt,
  type SecondFactor,
  type SetUp,
  type Shown,
} from '../credential.js';
import { RequestStrategy } from '../strategies.js';
import { Throttle } from '../throttle.js';
import {
  canHavePasskeys,
  checkAssertion,
  checkAttestation,
  type Passkey,
  type PasskeyDetails,
  promptToMake,
  promptToUse,
  readAssertion,
} from './ceremonies.js';

const MAX_NAME_LENGTH = 60;

export const NAME_FIELD: Field = {
  id: 'passkey-name',
  name: 'name',
  label: 'passkey.name',
  attributes: { type: 'text', maxlength: String(MAX_NAME_LENGTH), autocomplete: 'off' },
  isOptional: true,
};

export function nameIn(form: Parameters): string | undefined {
  const typed = form.get(NAME_FIELD.name)?.replace(/[\s\p{Cc}]+/gu, ' ') ?? '';
  return Array.from(typed.trim()).slice(0, MAX_NAME_LENGTH).join('') || undefined;
}

const passkeysOf = (account: Account): Passkey[] => enrolmentsOf(account, PASSKEY);

const areOffered = (realm: Realm): boolean => realm.account.passkeys && canHavePasskeys(realm);

/** After a first factor the user is known. Without one, the passkey names her. */
@Injectable()
class PasskeyStrategy extends RequestStrategy {
  constructor(
    private readonly throttle: Throttle,
    private readonly accounts: Accounts,
    private readonly enrolments: Enrolments,
  ) {
    super();
  }

  identify(visit: Visit): Promise<Identity> {
    const { realm, request } = visit;
    const known = request.user as Account | undefined;
    const { nonce, [ANSWER]: answer } = request.body as Shown;
    return this.throttle.byAddress(visit, async () => {
      const assertion = await readAssertion(answer);
      const account = known ?? (await this.accounts.findByEnrolment(realm, assertion.id));
      const passkey = account && passkeysOf(account).find(({ lookup }) => lookup === assertion.id);
      if (!passkey) throw new Refusal('passkey_unknown', 'no account here has this passkey');
      noteForLog({ subject: account.username });
      const counter = await checkAssertion({ realm, nonce }, assertion, passkey, !known);
      if (!account.enabled)
        throw new Refusal('user_disabled', `the user ${account.username} is disabled`);
      await this.noteUse(realm, account, passkey, counter);
      return enrolledIdentity(account, passkey);
    });
  }

  private async noteUse(
    realm: Realm,
    account: Account,
    { id }: Passkey,
    counter: number,
  ): Promise<void> {
    const isThere = await this.enrolments.update<PasskeyDetails>(
      realm,
      account,
      id,
      ({ details }) => ({
        usedAt: Date.now(),
        details: details && { ...details, counter: Math.max(counter, details.counter) },
      }),
    );
    if (!isThere) throw new Refusal('passkey_unknown', 'the passkey has just been removed');
  }
}

@Injectable()
class PasskeySetUp implements SetUp {
  readonly title = 'passkey.setUp.title';
  readonly lead = 'passkey.setUp.lead';
  readonly instead = 'passkey.instead';
  readonly form = { fields: [NAME_FIELD], submit: 'passkey.setUp.submit' } as const;
  readonly isAllowed = areOffered;

  constructor(private readonly keyring: Keyring) {}

  async prompt(occasion: Occasion, account: Account): Promise<Prompt> {
    const handle = await this.handleOf(occasion, account);
    return promptToMake(occasion, { handle, name: account.username }, passkeysOf(account));
  }

  async accept(occasion: Occasion, account: Account, form: Parameters): Promise<NewEnrolment> {
    const handle = await this.handleOf(occasion, account);
    const made = await checkAttestation(occasion, handle, answerIn(form));
    return { ...made, factor: PASSKEY, name: nameIn(form) };
  }

  /** It tells nothing of the user. It is the same each time, so a device keeps one passkey for her. */
  private async handleOf({ realm }: Occasion, { id }: Account): Promise<string> {
    const keys = await this.keyring.of(realm);
    return Buffer.from(keys.pseudonym('passkey user', realm.id, id), 'hex').toString('base64url');
  }
}

/** A passkey by itself, with no username. */
@Injectable()
class FirstPasskey implements Credential {
  readonly name: string = 'passkey';
  readonly factor = PASSKEY;
  readonly form: Credential['form'] = { submit: 'passkey.submit' };
  readonly ifAbsent = 'passkey_invalid';
  readonly isOffered = areOffered;

  constructor(readonly strategy: PasskeyStrategy) {}

  async prompt(occasion: Occasion, account?: Account): Promise<Prompt> {
    return promptToUse(occasion, account && passkeysOf(account));
  }
}

/** A passkey, or a security key without a PIN, after a first factor. */
@Injectable()
class SecondPasskey extends FirstPasskey {
  override readonly name = 'second-passkey';
  override readonly form = { submit: 'passkey.second.submit' } as const;
  readonly second: SecondFactor;

  constructor(strategy: PasskeyStrategy, setUp: PasskeySetUp) {
    super(strategy);
    this.second = {
      method: PASSKEY,
      title: 'passkey.second.title',
      lead: 'passkey.second.lead',
      instead: 'passkey.instead',
      setUp,
      lack: ({ username }) => new Refusal('method_unmet', `${username} has no passkey`),
    };
  }
}

export const passkey: CredentialKind = { credential: FirstPasskey, services: [PasskeyStrategy] };

export const passkeyAsSecond: CredentialKind = {
  credential: SecondPasskey,
  services: [PasskeySetUp],
};
