import { setTimeout as sleep } from 'node:timers/promises';
import {
  type CallHandler,
  type ExecutionContext,
  Injectable,
  type NestInterceptor,
} from '@nestjs/common';
import type { Request } from 'express';
import { lastValueFrom, type Observable, of } from 'rxjs';
import { Refusal } from '../../base/errors/refusal.js';
import { Answer } from '../../base/http/answer.js';
import { bodyOf } from '../../base/http/parameters.js';
import { Records } from '../../base/store/records.js';
import { SealedRecords } from '../../base/store/sealed-records.js';
import { Store } from '../../base/store/store.js';
import { digest } from '../../base/text/secrets.js';
import { MINUTE } from '../../base/text/time.js';
import { CONSOLE } from '../access/console-sessions.js';

/** Longer than any impatient second click, and than an edit takes. */
const REMEMBERED_FOR = MINUTE;
const PAUSE = 50;
const REPEATED_HEADERS = [
  'location',
  'content-type',
  'content-disposition',
  'content-security-policy',
];

interface Sent {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

/**
 * A form that is sent twice, to any node, is acted on once and gets the same answer twice. Each
 * showing of a page has a `csrf` of its own, so the same deed from a new page is done anew.
 */
@Injectable()
export class SentOnce implements NestInterceptor {
  private readonly begun: Records<true>;
  /** An answer may show a new secret. The key holds the form's token, which the store does not know. */
  private readonly answers: SealedRecords<Sent>;

  constructor(store: Store) {
    this.begun = new Records(store, { name: 'console-form', version: 1, isVital: true });
    this.answers = new SealedRecords(store, { name: 'console-answer', version: 1, isVital: true });
  }

  async intercept(
    context: ExecutionContext,
    next: CallHandler<Answer>,
  ): Promise<Observable<Answer>> {
    const request = context.switchToHttp().getRequest<Request>();
    if (request.method !== 'POST' || request.headers.authorization) return next.handle();
    const key = `form ${digest(`${request.url} ${digest(await bodyOf(request))}`)}`;
    const giveUpAt = performance.now() + REMEMBERED_FOR / 2;
    while (!(await this.begun.add(CONSOLE, key, true, REMEMBERED_FOR))) {
      const sent = await this.answers.get(CONSOLE, key);
      if (sent) return of(repeated(sent));
      if (performance.now() > giveUpAt)
        throw new Refusal('busy', 'this form is still being acted on');
      await sleep(PAUSE);
    }
    try {
      return of(this.remembered(key, await lastValueFrom(next.handle())));
    } catch (error) {
      await this.forget(key);
      throw error;
    }
  }

  /** A form that was refused has done nothing, and may do better the next time. */
  private remembered(key: string, answer: Answer): Answer {
    return new Answer((response) => {
      const end = response.end.bind(response);
      response.end = ((body?: string | Buffer) => {
        const headers = REPEATED_HEADERS.flatMap((name) =>
          response.get(name) ? [[name, response.get(name)!] as const] : [],
        );
        const sent = {
          status: response.statusCode,
          headers: Object.fromEntries(headers),
          body: body?.toString() ?? '',
        };
        const noted =
          sent.status < 400
            ? this.answers.set(CONSOLE, key, sent, REMEMBERED_FOR)
            : this.forget(key);
        noted.catch(() => undefined);
        return end(body);
      }) as typeof response.end;
      answer.send(response);
    });
  }

  private async forget(key: string): Promise<void> {
    await this.begun.take(CONSOLE, key).catch(() => undefined);
  }
}

function repeated({ status, headers, body }: Sent): Answer {
  return new Answer((response) => response.status(status).set(headers).end(body));
}
