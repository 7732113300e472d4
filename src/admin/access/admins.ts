import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Refusal } from '../../base/errors/refusal.js';
import { clientNetwork } from '../../base/http/addresses.js';
import { checkCsrf } from '../../base/http/csrf.js';
import { allowLongForm, formOf } from '../../base/http/parameters.js';
import { noteForLog } from '../../base/log/request-context.js';
import { RateLimit } from '../../base/store/rate-limit.js';
import { Store } from '../../base/store/store.js';
import { digest, sameSecret } from '../../base/text/secrets.js';
import { MINUTE } from '../../base/text/time.js';
import type { Realm } from '../../realms/realm.js';
import { Realms } from '../../realms/realms.js';
import { clientAddress } from '../../realms/visit.js';
import { Sessions } from '../../sessions/sessions.js';
import { OutgoingGate } from '../../sts/outgoing-gate.js';
import { type AdminEntry, isMeant } from './admin-file.js';
import { AdminList } from './admin-list.js';
import { type Admin, checkMay, may } from './admin.js';
import { ConsoleEvents } from './console-events.js';
import { CONSOLE, ConsoleSessions, type Proof, type RealmProof } from './console-sessions.js';
import { VouchingRealms } from './vouching-realms.js';

/** The tenth wrong token is the last that is looked at. */
const WRONG_TOKENS = { count: 9, per: 15 * MINUTE };

/** Says which admin a request comes from. Nothing under `/admin` acts without asking here. */
@Injectable()
export class Admins {
  private readonly wrongTokens: RateLimit;

  constructor(
    store: Store,
    private readonly list: AdminList,
    private readonly realms: Realms,
    private readonly sessions: Sessions,
    private readonly gate: OutgoingGate,
    private readonly consoleSessions: ConsoleSessions,
    private readonly vouching: VouchingRealms,
    private readonly events: ConsoleEvents,
  ) {
    this.wrongTokens = new RateLimit(store, 'admin-token', { isVital: true });
  }

  /** By a bearer token, or by the console's cookie, which changes nothing without its form. */
  async identify(request: Request): Promise<Admin> {
    await this.entries();
    const [, token] = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (token) return this.withToken(request, token);

    const proof = await this.consoleSessions.proofOf(request);
    if (!proof) throw new Refusal('credentials_missing', 'no bearer token, and no console session');
    if (!['GET', 'HEAD'].includes(request.method)) {
      if (!request.is('application/x-www-form-urlencoded'))
        throw new Refusal('csrf_failed', "a change by the console's cookie needs its form");
      allowLongForm(request);
      checkCsrf(await formOf(request), this.consoleSessions.csrfToken(request));
    }
    return this.withProof(proof);
  }

  async withToken(request: Request, token: string): Promise<Admin> {
    const address = clientNetwork(clientAddress(request));
    if (!(await this.wrongTokens.spend(CONSOLE, address, WRONG_TOKENS, 0)))
      throw new Refusal('credentials_throttled', `too many wrong admin tokens from ${address}`);
    const admin = await this.holderOf(digest(token));
    if (admin) return admin;
    await this.wrongTokens.spend(CONSOLE, address, WRONG_TOKENS);
    const refusal = new Refusal('admin_token_invalid', 'no admin has this token');
    this.events.wrongToken(request, refusal);
    throw refusal;
  }

  async withProof(proof: Proof): Promise<Admin> {
    const admin = await ('tokenDigest' in proof
      ? this.holderOf(proof.tokenDigest)
      : this.userOf(proof));
    if (admin) return admin;
    throw new Refusal('credentials_missing', 'what the console session began with has ended');
  }

  /** Whoever edits a realm can sign in as any of its users, and so must hold all their rights. */
  async checkMayEdit(admin: Admin, realmId: string): Promise<void> {
    checkMay(admin, 'editor', realmId);
    const ofGreaterAdmins = (await this.entries()).flatMap(
      ({ realm, role, realms = [undefined] }) =>
        realm && !realms.every((id) => may(admin, role, id)) ? realm : [],
    );
    if (await this.vouching.anyRelyOn(ofGreaterAdmins, realmId))
      throw new Refusal(
        'admin_forbidden',
        `admins with rights that ${admin.name} lacks can sign in through ${realmId}`,
      );
  }

  /** The realms through which admins sign in. */
  async signInRealms(): Promise<Realm[]> {
    const entries = await this.entries();
    return this.realms.all.filter(({ id }) => entries.some(({ realm }) => realm === id));
  }

  private async entries(): Promise<readonly AdminEntry[]> {
    const entries = await this.list.current();
    if (entries.length === 0) throw new Refusal('admin_closed', 'no admin is configured');
    return entries;
  }

  private async holderOf(tokenDigest: string): Promise<Admin | undefined> {
    const held = (await this.entries()).filter(
      ({ token }) => token && sameSecret(digest(token), tokenDigest),
    );
    return held[0] && adminOf(`token ${held[0].name}`, held);
  }

  private async userOf({ realmId, sessionId }: RealmProof): Promise<Admin | undefined> {
    const realm = this.realms.get(realmId);
    const session = realm && (await this.sessions.find(realm, sessionId));
    if (!session || !(await this.gate.isInGoodStanding(realm, session.identity))) return undefined;
    const { subject, source, authentication } = session.identity;
    const claims = await this.gate.currentClaims(realm, session.identity);
    const facts = { subject, source, claims, method: authentication.method };
    const held = (await this.entries()).filter(
      (entry) => entry.realm === realmId && isMeant(entry, facts),
    );
    const name = `${subject} of ${realmId}`;
    if (held.length === 0) {
      noteForLog({ subject });
      throw new Refusal('admin_unknown', `${name} is not listed as an admin`);
    }
    await this.sessions.touch(realm, session);
    return adminOf(name, held);
  }
}

function adminOf(name: string, entries: readonly AdminEntry[]): Admin {
  return { name, rights: entries.map(({ role, realms }) => ({ role, realms })) };
}
