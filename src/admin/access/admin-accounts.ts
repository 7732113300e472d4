import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { Records } from '../../base/store/records.js';
import { Store } from '../../base/store/store.js';
import type { Facts } from '../../claims/expression.js';
import { type Identity, LOCAL } from '../../claims/identity.js';
import { Accounts } from '../../directory/accounts.js';
import { GRANT_RECORD, type GrantRecord } from '../../protocols/oidc/application/grants.js';
import type { Realm } from '../../realms/realm.js';
import { Realms } from '../../realms/realms.js';
import type { TrustedIdp } from '../../realms/schema/trusted-idp.js';
import { usernameKey } from '../../realms/schema/users.js';
import { Sessions } from '../../sessions/sessions.js';
import { userHolder } from '../../standing/holder.js';
import { Holdings } from '../../standing/holdings.js';
import { OutgoingGate } from '../../sts/outgoing-gate.js';
import { type AdminEntry, isMeant } from './admin-file.js';
import { AdminList } from './admin-list.js';
import { VouchingRealms } from './vouching-realms.js';

/** Tells whether a person could sign in to the console. In doubt, she could. */
@Injectable()
export class AdminAccounts {
  private readonly grants: Records<GrantRecord>;

  constructor(
    store: Store,
    private readonly list: AdminList,
    private readonly realms: Realms,
    private readonly accounts: Accounts,
    private readonly sessions: Sessions,
    private readonly holdings: Holdings,
    private readonly gate: OutgoingGate,
    private readonly vouching: VouchingRealms,
  ) {
    this.grants = new Records(store, GRANT_RECORD);
  }

  async checkIsNoAdmin(realm: Realm, subject: string): Promise<void> {
    const entries = (await this.list.current()).filter((entry) => entry.realm);
    if (entries.length === 0) return;
    const guises = await this.guisesOf(realm, subject);
    const isHers = (entry: AdminEntry): boolean =>
      entry.realm === realm.id && guises.some((facts) => isMeant(entry, facts, { inDoubt: true }));
    if (entries.some(isHers)) throw forbidden(`${subject} is an admin`);

    for (const other of this.realms.all) {
      const its = entries.filter((entry) => entry.realm === other.id);
      for (const idp of its.length > 0 ? other.trustedIdps : []) {
        const open = its.filter((entry) => isOpenTo(idp, entry));
        if (open.length > 0 && (await this.mayArriveAs(realm, guises, other, idp, open)))
          throw forbidden(
            `${subject} may be an admin through ${other.id}, which trusts ${realm.id}`,
          );
      }
    }
  }

  /** All that a rule could see of her: by each way in and each method, and while she is disabled. */
  private async guisesOf(realm: Realm, subject: string): Promise<Facts[]> {
    const [idpId = '', atIdp] = subject.split(':');
    const account = atIdp === undefined ? await this.accounts.find(realm, subject) : undefined;
    const linking = realm.trustedIdps.filter(({ federation }) => federation === 'identity');
    const sources = atIdp === undefined ? [LOCAL, ...linking.map(({ id }) => id)] : [idpId];
    const held = await this.identitiesOf(realm, subject);
    const known = account ? [account] : await Promise.all(held.map((one) => this.now(realm, one)));
    const methods = new Set([
      ...realm.methods.names,
      ...held.map(({ authentication }) => authentication.method),
    ]);
    const name = account?.username ?? subject;
    return (known.length > 0 ? known : [{ claims: {} }]).flatMap(({ claims }) =>
      sources.flatMap((source) =>
        [...methods].map((method) => ({ subject: name, source, claims, method })),
      ),
    );
  }

  /** A trusted IdP's user has no account, so her claims are known from what she holds. */
  private async identitiesOf(realm: Realm, subject: string): Promise<Identity[]> {
    const [sessions, grants] = await Promise.all([
      this.holdings.of(realm, userHolder(subject), 'session'),
      this.holdings.of(realm, userHolder(subject), 'offline grant'),
    ]);
    const held = await Promise.all([
      ...sessions.map((id) => this.sessions.findEvenIdle(realm, id)),
      ...grants.map((id) => this.grants.get(realm, id)),
    ]);
    return held.flatMap((one) => one?.identity ?? []);
  }

  private async now(realm: Realm, identity: Identity): Promise<Pick<Facts, 'claims'>> {
    const stands = await this.gate.isInGoodStanding(realm, identity);
    const claims = stands ? await this.gate.currentClaims(realm, identity) : identity.claims;
    return { claims: claims ?? {} };
  }

  /** Whether she could pass for one of these admins of `other`, by way of its trusted IdP. */
  private async mayArriveAs(
    realm: Realm,
    guises: readonly Facts[],
    other: Realm,
    idp: TrustedIdp,
    entries: readonly AdminEntry[],
  ): Promise<boolean> {
    const behind = (await this.vouching.behind(other, idp)).map(({ id }) => id);
    const between = behind.filter((id) => id !== realm.id);
    if (await this.vouching.anyRelyOn(between, realm.id)) return true;
    if (!behind.includes(realm.id)) return false;
    // What rules make of her on the way is not foreseen. A name that is passed on as it is can be.
    if (String(idp.subjectClaim ?? 'sub') !== 'sub' || idp.federation === 'identity') return true;
    const hers = guises.flatMap(({ subject, claims }) => [
      subject,
      ...Object.values(claims).flat(),
    ]);
    for (const { subject } of entries) {
      const sent = subject?.slice(idp.id.length + 1);
      if (!sent || hers.some((name) => usernameKey(name) === usernameKey(sent))) return true;
      if (!(await this.isPlainName(realm, sent))) return true;
    }
    return false;
  }

  /** Otherwise it may be a pseudonym, which could be anybody's. */
  private async isPlainName(realm: Realm, name: string): Promise<boolean> {
    if (realm.trustedIdps.some(({ id }) => name.startsWith(`${id}:`))) return true;
    return Boolean(
      (await this.accounts.find(realm, name)) ?? (await this.accounts.ownerOf(realm, name)),
    );
  }
}

/** Whether anybody at all who comes from this IdP could be meant. */
function isOpenTo({ id, federation }: TrustedIdp, { subject = '', allow }: AdminEntry): boolean {
  if (allow) return allow.mayHoldFor(id);
  return federation === 'identity' ? !subject.includes(':') : subject.startsWith(`${id}:`);
}

const forbidden = (why: string): Refusal =>
  new Refusal('admin_forbidden', `${why}, and a helpdesk may not act on an admin's account`);
