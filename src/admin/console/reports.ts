import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { withQuery } from '../../base/http/addresses.js';
import { type Answer, redirect } from '../../base/http/answer.js';
import { queryOf } from '../../base/http/parameters.js';
import { Records } from '../../base/store/records.js';
import { Store } from '../../base/store/store.js';
import { randomId } from '../../base/text/secrets.js';
import { MINUTE } from '../../base/text/time.js';
import { CONSOLE } from '../access/console-sessions.js';

const LIFETIME = 5 * MINUTE;
const PARAMETER = 'report';

/** Something that a form has done, or failed to do. Never a secret. */
export interface Report {
  readonly tone: 'done' | 'caution' | 'problem';
  readonly text: string;
  /** Shown as a list below the text. */
  readonly items?: readonly string[];
}

/**
 * Carries reports across a redirect, to the top of any page. The address only names a record in the
 * store, and a console session has only its latest, so no address can make a page claim anything.
 */
@Injectable()
export class Reports {
  private readonly records: Records<{ id: string; reports: readonly Report[] }>;

  constructor(store: Store) {
    this.records = new Records(store, { name: 'console-report', version: 1, isVital: true });
  }

  /** The answer to a form. What it did stands, even if the store cannot take the report. */
  async tell({ csrf }: { csrf: string }, url: string, ...reports: Report[]): Promise<Answer> {
    const id = randomId();
    await this.records.set(CONSOLE, csrf, { id, reports }, LIFETIME).catch(() => undefined);
    return redirect(withQuery(url, { [PARAMETER]: id }));
  }

  async namedIn(request: Request, csrf: string): Promise<readonly Report[]> {
    const id = queryOf(request).get(PARAMETER);
    const record = id ? await this.records.get(CONSOLE, csrf) : undefined;
    return record && record.id === id ? record.reports : [];
  }
}
