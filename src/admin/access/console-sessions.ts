import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Cookies, type CookieScope, cookieScope } from '../../base/http/cookies.js';
import { PerRequest } from '../../base/http/per-request.js';
import { type Owner, Records } from '../../base/store/records.js';
import { Store } from '../../base/store/store.js';
import { digest, randomId } from '../../base/text/secrets.js';
import { HOUR } from '../../base/text/time.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';

/** No realm's id starts with a dot. */
export const CONSOLE: Owner = { id: '.admin' };

const COOKIE = 'session';
const IDLE = HOUR;
const LIFETIME = 10 * HOUR;

export interface RealmProof {
  readonly realmId: string;
  readonly sessionId: string;
}

/** What an admin showed. It holds no rights: those are looked up anew for each request. */
export type Proof = RealmProof | { readonly tokenDigest: string };

/** The console's own cookie, since a realm's may belong to another host. */
@Injectable()
export class ConsoleSessions {
  /** The console's address, with no slash at the end. */
  readonly url: string;
  private readonly scope: CookieScope;
  private readonly cookies = new PerRequest<Cookies>();
  private readonly records: Records<{ proof: Proof; expiresAt: number }>;

  constructor(store: Store, { realmsFolder }: RealmWatcher) {
    this.url = `${realmsFolder.brokerUrl}/admin`;
    this.scope = cookieScope(this.url);
    this.records = new Records(store, { name: 'console-session', version: 1, isVital: true });
  }

  cookiesOf(request: Request): Cookies {
    return this.cookies.get(request) ?? this.cookies.set(request, new Cookies(request, this.scope));
  }

  async start(request: Request, proof: Proof): Promise<void> {
    await this.forget(request);
    const id = randomId();
    await this.records.set(CONSOLE, id, { proof, expiresAt: Date.now() + LIFETIME }, IDLE);
    this.cookiesOf(request).set(COOKIE, id);
  }

  async proofOf(request: Request): Promise<Proof | undefined> {
    const id = this.cookiesOf(request).get(COOKIE);
    const session = id && (await this.records.get(CONSOLE, id));
    if (!session || session.expiresAt <= Date.now()) return undefined;
    await this.records.expire(CONSOLE, id, IDLE);
    return session.proof;
  }

  async end(request: Request): Promise<void> {
    await this.forget(request);
    this.cookiesOf(request).clear(COOKIE);
  }

  /** Only the holder of the cookie can know it. */
  csrfToken(request: Request): string {
    return digest(`csrf ${this.cookiesOf(request).get(COOKIE) ?? randomId()}`);
  }

  private async forget(request: Request): Promise<void> {
    const id = this.cookiesOf(request).get(COOKIE);
    if (id) await this.records.take(CONSOLE, id);
  }
}
