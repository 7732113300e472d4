import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { errorPage } from '../base/http/pages.js';
import { Audit } from '../base/log/audit.js';
import type { Realm } from '../realms/realm.js';
import { withoutRequest } from './addresses.js';

/** A store that is full, or a directory that is down, must not keep a user signed in. */
@Injectable()
export class Outages {
  constructor(private readonly audit: Audit) {}

  /** For work that a sign-out can do without. Nothing if it met an outage or a limit. */
  async tolerate<T>(realm: Realm, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof Refusal) || (error.status < 500 && error.status !== 429)) throw error;
      this.audit.refused(error, { realm: realm.id });
      return undefined;
    }
  }

  /** The usual error page leads to a sign-in, which a user could take for having signed out. */
  async orUnfinished(realm: Realm, work: () => Promise<Answer>): Promise<Answer> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.audit.refused(error, { realm: realm.id });
      const refusal = new Refusal(error.code, error.detail, 'signOut.unfinished');
      const label = error.status < 500 ? 'signOut.finish' : 'signedOut.tryAgain';
      const url = withoutRequest(realm, 'begin');
      return errorPage(realm, refusal, {
        ways: [{ label, url }],
        here: url.slice(realm.url.length),
      });
    }
  }
}
