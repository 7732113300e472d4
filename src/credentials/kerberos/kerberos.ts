import { readFile } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { explain, Refusal } from '../../base/errors/refusal.js';
import { SingleUse } from '../../base/store/single-use.js';
import { Store } from '../../base/store/store.js';
import { MINUTE } from '../../base/text/time.js';
import type { Facts } from '../../claims/expression.js';
import type { Identity } from '../../claims/identity.js';
import { KERBEROS } from '../../claims/methods.js';
import { Accounts } from '../../directory/accounts.js';
import type { Realm } from '../../realms/realm.js';
import { clientAddress, type Visit } from '../../realms/visit.js';
import { Standings } from '../../standing/standings.js';
import type { Credential, CredentialKind } from '../credential.js';
import { checkStillNamed, namedAccount } from '../named-account.js';
import { RequestStrategy } from '../strategies.js';
import { Throttle } from '../throttle.js';
import { acceptTicket } from './gss-api.js';
import { shareKey } from './keytab.js';
import { kerberosSetting, type KerberosSettings } from './settings.js';
import { type KerberosRequest, requestIn } from './spnego.js';

/** Kerberos takes an authenticator for five minutes on either side of its time. */
const GOOD_FOR = 10 * MINUTE;
/** Realms may share a service principal, so what one has seen is spent for all. */
const ALL_REALMS = { id: '.' };
/** A name with an escaped character could be read in two ways. */
const PRINCIPAL = /^([^@\\]+)@([^@\\]+)$/;

/** A Kerberos ticket in the Authorization header (RFC 4559). */
@Injectable()
class NegotiateStrategy extends RequestStrategy {
  private readonly used: SingleUse;

  constructor(
    private readonly throttle: Throttle,
    private readonly accounts: Accounts,
    store: Store,
  ) {
    super();
    this.used = new SingleUse(store, { name: 'used-authenticator', ifUsed: 'ticket_refused' });
  }

  async identify(visit: Visit): Promise<Identity | undefined> {
    const settings = kerberosSetting.in(visit.realm);
    const [, sent] = /^negotiate +(.+)$/i.exec(visit.request.get('authorization') ?? '') ?? [];
    if (!settings || !sent || !isInReach(visit)) return undefined;
    const token = Buffer.from(sent, 'base64');
    const offered = await requestIn(token);
    if (!offered) throw refused('the token holds no Kerberos ticket; NTLM is not accepted');
    return this.throttle.byAddress(visit, () => this.accept(visit, settings, token, offered));
  }

  private async accept(
    { realm, request }: Visit,
    settings: KerberosSettings,
    token: Buffer,
    { authenticator, addressee }: KerberosRequest,
  ): Promise<Identity> {
    const { keytab, username } = settings;
    const { client, service, reply } = await acceptTicket(keytab, token).catch((error: unknown) => {
      throw refused(explain(error));
    });
    const listed = await listedAs(settings, service, addressee);
    if (!listed)
      throw refused(
        `${service} is not in kerberos.servicePrincipals; the ticket names ${addressee}`,
      );
    const facts = factsOf(settings, client);
    await this.used.spend(ALL_REALMS, {
      id: authenticator,
      what: `this token of ${client}`,
      // Its time is encrypted, and GSS-API does not tell it. To assume the earliest would refuse
      // everyone for minutes after each start, so over a restart Kerberos's replay file must serve.
      madeAt: undefined,
      goodFor: GOOD_FOR,
    });

    const identity = await namedAccount(this.accounts, realm, username, facts);
    if (reply) request.res?.set('WWW-Authenticate', `Negotiate ${reply}`);
    return { ...identity, ticket: { client, service: listed } };
  }

  /** Refuses a user who has signed in by a ticket that would not do now. Release 0.1 noted none. */
  async checkStillTrusted(realm: Realm, identity: Identity): Promise<void> {
    const settings = kerberosSetting.in(realm);
    if (!settings) throw new Refusal('login_required', 'the realm no longer takes Kerberos');
    if (!identity.ticket) return;
    const { client, service } = identity.ticket;
    if (!settings.servicePrincipals.includes(service))
      throw refused(`${service} is no longer in kerberos.servicePrincipals`);
    const facts = factsOf(settings, client);
    await checkStillNamed(this.accounts, realm, settings.username, facts, identity);
  }
}

/** Outside, no browser has a ticket, and some answer the challenge with a dialog for a password. */
function isInReach({ realm, request }: Visit): boolean {
  return realm.networks?.intranet.has(clientAddress(request)) ?? true;
}

function factsOf({ realms }: KerberosSettings, client: string): Omit<Facts, 'source'> {
  const [, user, home] = PRINCIPAL.exec(client) ?? [];
  if (!user || !home) throw refused(`${client} is not a plain principal name`);
  if (!realms.includes(home)) throw refused(`the realm of ${client} is not in kerberos.realms`);
  return { subject: client, claims: { user: [user], realm: [home] }, method: KERBEROS };
}

/**
 * GSS-API reports the first principal in the keytab whose key opens the ticket. The ticket's own
 * name counts only if it is another name for that key. Active Directory ignores its case.
 */
async function listedAs(
  { keytab, servicePrincipals }: KerberosSettings,
  opener: string,
  addressee: string,
): Promise<string | undefined> {
  if (servicePrincipals.includes(opener)) return opener;
  const named = servicePrincipals.find((one) => one.toLowerCase() === addressee.toLowerCase());
  return named && shareKey(await readFile(keytab), opener, named) ? named : undefined;
}

@Injectable()
class Kerberos implements Credential {
  readonly name = 'kerberos';
  readonly factor = KERBEROS;
  readonly form = { submit: 'kerberos.submit' } as const;
  readonly ifAbsent = 'ticket_refused';
  readonly unasked = 'always';
  readonly challenge = 'Negotiate';
  readonly reaches = isInReach;

  constructor(
    readonly strategy: NegotiateStrategy,
    standings: Standings,
  ) {
    standings.judgeFactorBy(this.factor, (realm, user) => strategy.checkStillTrusted(realm, user));
  }

  isOffered(realm: Realm): boolean {
    return kerberosSetting.in(realm) !== undefined;
  }
}

export const kerberos: CredentialKind = {
  credential: Kerberos,
  setting: kerberosSetting,
  services: [NegotiateStrategy],
};

const refused = (detail: string): Refusal => new Refusal('ticket_refused', detail);
