import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../../base/errors/refusal.js';
import { Audit } from '../../../../base/log/audit.js';
import { noteForLog } from '../../../../base/log/request-context.js';
import { RateLimit } from '../../../../base/store/rate-limit.js';
import { Store } from '../../../../base/store/store.js';
import type { JsonObject } from '../../../../base/text/json.js';
import { hashOfSecret, matchesSecret } from '../../../../base/text/secret-hash.js';
import { randomId } from '../../../../base/text/secrets.js';
import { HOUR, MINUTE } from '../../../../base/text/time.js';
import {
  isAdmitted,
  isWaiting,
  type Registration,
} from '../../../../peers/registered/registration.js';
import { Registrations } from '../../../../peers/registered/registrations.js';
import type { Realm } from '../../../../realms/realm.js';
import type { Visit } from '../../../../realms/visit.js';
import { Endings } from '../../../../sign-out/endings.js';
import { applicationHolder } from '../../../../standing/holder.js';
import { invalid, proofOf, readDetails } from './details.js';
import { registrationSetting, type RegistrationSettings } from './settings.js';

const GUESS_WINDOW = 15 * MINUTE;
const UPDATES = { count: 10, per: HOUR };

/** A registration, with the secrets that only this request has in clear. */
export interface Disclosed {
  readonly client: Registration;
  readonly token: string;
  readonly secret?: string;
}

/** It is read only once the caller has been let in. */
type Body = () => Promise<JsonObject>;

/** Who may register, read, change and delete a client (RFC 7591 and 7592). */
@Injectable()
export class Registrar {
  private readonly guesses: RateLimit;
  private readonly strangers: RateLimit;
  private readonly updates: RateLimit;

  constructor(
    store: Store,
    private readonly registrations: Registrations,
    private readonly endings: Endings,
    private readonly audit: Audit,
  ) {
    this.guesses = new RateLimit(store, 'registration-token-failures');
    this.strangers = new RateLimit(store, 'open-registrations');
    this.updates = new RateLimit(store, 'registration-updates');
  }

  async register(visit: Visit, initialToken: string | undefined, body: Body): Promise<Disclosed> {
    const { realm, address } = visit;
    const settings = settingsOf(realm);
    const isOpen = settings.open && (initialToken === undefined || !settings.token);
    if (!isOpen) await this.checkInitialToken(visit, settings, initialToken);
    const details = readDetails(await body());
    if (
      isOpen &&
      !(await this.strangers.spend(realm, address, { count: settings.perAddress, per: HOUR }))
    )
      throw new Refusal('too_many_requests', `registration.perAddress is reached, from ${address}`);

    const token = randomId();
    const secret = proofOf(details) === 'secret' ? randomId() : undefined;
    const client = {
      id: `registered-${randomUUID()}`,
      details,
      secretHash: secret && hashOfSecret(secret),
      tokenHash: hashOfSecret(token),
      isOpen,
      registeredAt: Date.now(),
      registeredFrom: address,
      expiresAt: isOpen ? Date.now() + settings.approveWithin : undefined,
    };
    await this.registrations.add(realm, client, settings);
    this.record('client_registered', realm, client);
    return { client, token, secret };
  }

  /** RFC 7592, 2.1: a client that is not there fares like a wrong token. The token is random, so nobody guesses it. */
  async read(realm: Realm, id: string, token = ''): Promise<Disclosed> {
    settingsOf(realm);
    const client = await this.registrations.get(realm, id);
    noteForLog({ application: client?.id });
    if (client && isAdmitted(realm, client) && matchesSecret(client.tokenHash, token))
      return { client, token };
    throw notItsToken();
  }

  async update(
    realm: Realm,
    id: string,
    shown: string | undefined,
    body: Body,
  ): Promise<Disclosed> {
    const { client, token } = await this.read(realm, id, shown);
    const sent = await body();
    const details = readDetails(sent);
    const secret = typeof sent.client_secret === 'string' ? sent.client_secret : undefined;
    if (sent.client_id !== id) throw invalid('client_id', "must be the client's own");
    if (secret && !(client.secretHash && matchesSecret(client.secretHash, secret)))
      throw invalid('client_secret', 'must be the one that was issued');
    // Its refresh tokens were issued on the strength of that proof.
    if (proofOf(details) !== proofOf(client.details))
      throw invalid(
        'token_endpoint_auth_method',
        'cannot become another kind of proof; register anew',
      );
    if (!(await this.updates.spend(realm, id, UPDATES)))
      throw new Refusal('too_many_requests', `${id} was changed ${UPDATES.count} times in an hour`);

    if (!(await this.registrations.change(realm, id, (was) => ({ ...was, details }))))
      throw notItsToken();
    this.record('client_updated', realm, client);
    return { client: { ...client, details }, token, secret };
  }

  async delete(realm: Realm, id: string, shown: string | undefined): Promise<void> {
    const { client } = await this.read(realm, id, shown);
    if (client.approvedAt)
      await this.endings.end(realm, applicationHolder(id), 'everything', 'removed');
    if (await this.registrations.remove(realm, id)) this.record('client_deleted', realm, client);
  }

  private async checkInitialToken(
    { realm, address }: Visit,
    { token }: RegistrationSettings,
    shown: string | undefined,
  ): Promise<void> {
    if (!token || !shown)
      throw new Refusal('registration_token_invalid', 'no initial access token was sent');
    const isRight = matchesSecret(token, shown);
    const allowance = { count: realm.limits.failuresPerUserAndAddress, per: GUESS_WINDOW };
    if (!(await this.guesses.admitsGuess(realm, address, allowance, isRight)))
      throw new Refusal(
        'too_many_requests',
        `too many wrong initial access tokens, from ${address}`,
      );
    if (!isRight)
      throw new Refusal('registration_token_invalid', 'the initial access token is wrong');
  }

  private record(event: string, realm: Realm, client: Registration): void {
    this.audit.record(event, {
      realm: realm.id,
      application: client.id,
      isWaiting: isWaiting(client),
    });
  }
}

function settingsOf(realm: Realm): RegistrationSettings {
  const settings = registrationSetting.in(realm);
  if (settings) return settings;
  throw new Refusal('not_found', 'the realm has no setting "registration"');
}

function notItsToken(): Refusal {
  return new Refusal(
    'registration_token_invalid',
    'no client has this id and registration access token',
  );
}
