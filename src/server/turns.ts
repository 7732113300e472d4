import { AsyncResource } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import type { RequestHandler } from 'express';
import { SECOND } from '../base/text/time.js';
import { findVisit } from '../realms/visit.js';

/** A request that takes longer is waiting for something, and holds up its source's next no more. */
const LONGEST_TURN = 4;
const COMPANY_LASTS = 10 * SECOND;

/**
 * The event loop serves connections, so a source with many would get most of it. While a process
 * has several sources, each starts its requests one after another, and the others get in between.
 */
export class Turns {
  /** A source is here while its turn lasts, with those of its requests that wait. */
  private readonly lines = new Map<string, (() => void)[]>();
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
    let isOver = false;
    const end = (): void => {
      clearTimeout(timer);
      // Not at once, so that the other sources' sockets are read first.
      if (!isOver) setImmediate(() => this.next(source));
      isOver = true;
    };
    const timer = setTimeout(end, LONGEST_TURN);
    response.once('close', end);
  }

  private next(source: string): void {
    const begin = this.lines.get(source)?.shift();
    if (begin) begin();
    else this.lines.delete(source);
  }
}

/** A source is one address at one realm. */
export function takeTurns(): RequestHandler {
  const turns = new Turns();
  return (request, response, next) => {
    const visit = findVisit(request);
    if (!visit) return next();
    turns.take(`${visit.realm.id} ${visit.address}`, response, () => {
      if (!request.socket.destroyed) next();
    });
  };
}
