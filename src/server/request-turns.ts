import { AsyncResource } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import type { RequestHandler } from 'express';
import { SECOND } from '../base/text/time.js';
import { noteTraffic } from '../base/time/slices.js';
import { findVisit } from '../realms/visit.js';

/** A request that takes longer is waiting for something, and holds up its source's next no more. */
const LONGEST_TURN = 4;
const COMPANY_LASTS = 10 * SECOND;
const RECENT = 32;
/** An application's server makes up to half of all requests: one for each of its users'. */
const MOST_OF_RECENT = 24;
const REST_PER_TURN = 3;
const LONGEST_REST = SECOND / 4;

interface Started {
  readonly source: string;
  isAnswered: boolean;
}

/**
 * The event loop serves connections, so a source with many would get most of it. While a process
 * has several sources, each starts its requests one after another, and the others get in between.
 */
export class RequestTurns {
  /** A source is here while its turn lasts, with those of its requests that wait. */
  private readonly lines = new Map<string, (() => void)[]>();
  private readonly recent: Started[] = [];
  private latest?: string;
  private hasCompanyUntil = -Infinity;

  /** Calls `start` at once, or when the source's earlier requests have had their turns. */
  take(source: string, response: Pick<ServerResponse, 'once'>, start: () => void): void {
    const now = performance.now();
    if (source !== (this.latest ?? source)) this.hasCompanyUntil = now + COMPANY_LASTS;
    this.latest = source;
    if (now > this.hasCompanyUntil) return start();

    const begin = (): void => {
      this.endTurnWith(source, response);
      start();
    };
    const line = this.lines.get(source);
    if (line) return void line.push(AsyncResource.bind(begin));
    this.lines.set(source, []);
    begin();
  }

  private endTurnWith(source: string, response: Pick<ServerResponse, 'once'>): void {
    const [started, startedAt] = [{ source, isAnswered: false }, performance.now()];
    if (this.recent.push(started) > RECENT) this.recent.shift();
    let isOver = false;
    const end = (): void => {
      if (isOver) return;
      isOver = true;
      clearTimeout(timer);
      const next = (): void => this.next(source);
      const rest = Math.min(LONGEST_REST, (performance.now() - startedAt) * REST_PER_TURN);
      if (this.isInTheWay(source)) setTimeout(next, rest);
      // Not at once, so that the other sources' sockets are read first.
      else setImmediate(next);
    };
    const timer = setTimeout(end, LONGEST_TURN);
    response.once('close', () => {
      started.isAnswered = true;
      end();
    });
  }

  /** Otherwise it would start a request each time that another's waits for the store. */
  private isInTheWay(source: string): boolean {
    const others = this.recent.filter((one) => one.source !== source);
    return (
      this.lines.get(source)?.length !== 0 &&
      this.recent.length - others.length >= MOST_OF_RECENT &&
      others.some(({ isAnswered }) => !isAnswered)
    );
  }

  private next(source: string): void {
    const begin = this.lines.get(source)?.shift();
    if (begin) begin();
    else this.lines.delete(source);
  }
}

/** A source is one address at one realm. */
export function takeTurns(): RequestHandler {
  const turns = new RequestTurns();
  return (request, response, next) => {
    const visit = findVisit(request);
    if (!visit) return next();
    noteTraffic();
    turns.take(`${visit.realm.id} ${visit.address}`, response, () => {
      if (!request.socket.destroyed) next();
    });
  };
}
