import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Refusal } from '../../base/errors/refusal.js';
import { Records } from '../../base/store/records.js';
import { Store } from '../../base/store/store.js';
import { digest, randomId, sameSecret } from '../../base/text/secrets.js';
import { MINUTE } from '../../base/text/time.js';
import { CONSOLE, ConsoleSessions, type RealmProof } from './console-sessions.js';

const COOKIE = 'browser';

/** Carries a realm's sign-in to the console: once, and only in the browser that asked for it. */
@Injectable()
export class Tickets {
  private readonly records: Records<{ proof: RealmProof; browser: string }>;

  constructor(
    store: Store,
    private readonly consoleSessions: ConsoleSessions,
  ) {
    this.records = new Records(store, { name: 'console-ticket', version: 1, isVital: true });
  }

  /** Names this browser. The name may travel in a URL, since only the cookie can prove it. */
  browserOf(request: Request): string {
    return digest(this.secretOf(request));
  }

  /** For the sign-in page's own form. */
  csrfToken(request: Request): string {
    return digest(`csrf ${this.secretOf(request)}`);
  }

  async issue(proof: RealmProof, browser: string): Promise<string> {
    const ticket = randomId();
    await this.records.set(CONSOLE, ticket, { proof, browser }, MINUTE);
    return ticket;
  }

  async redeem(request: Request, ticket: string): Promise<RealmProof> {
    const record = await this.records.spend(CONSOLE, ticket);
    if (!record) throw new Refusal('login_expired', "the console's ticket is used, or too old");
    if (!sameSecret(record.browser, this.browserOf(request)))
      throw new Refusal('login_other_browser', "the console's ticket is for another browser");
    return record.proof;
  }

  private secretOf(request: Request): string {
    const cookies = this.consoleSessions.cookiesOf(request);
    const secret = cookies.get(COOKIE) ?? randomId();
    if (!cookies.get(COOKIE)) cookies.set(COOKIE, secret);
    return secret;
  }
}
