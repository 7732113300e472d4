import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../text/time.js';

/** How long requests may hold up a stop. Container runtimes wait ten seconds. */
export const GRACE = 8 * SECOND;

/** Stops a server without cutting off the requests that it is answering. */
export class Drain {
  hasBegun = false;
  private readonly underWay = new Set<ServerResponse>();
  // The server's own list lacks connections that stall in the TLS handshake.
  private readonly sockets = new Set<Socket>();

  watch(server: Server): void {
    server.on('connection', (socket) => keepUntilClosed(this.sockets, socket));
    server.prependListener('request', (_request: IncomingMessage, response: ServerResponse) => {
      keepUntilClosed(this.underWay, response);
      if (this.hasBegun) makeLast(response);
    });
  }

  /** New requests are still answered for `delay`, and until the earlier ones have finished. */
  async stop(server: Server, delay: number): Promise<void> {
    this.hasBegun = true;
    this.underWay.forEach(makeLast);
    const deadline = sleep(delay + GRACE, undefined, { ref: false });
    const finished = Promise.all([sleep(delay), ...[...this.underWay].map(closed)]);
    await Promise.race([finished, deadline]);

    await Promise.race([new Promise((resolve) => server.close(resolve)), deadline]);
    for (const socket of this.sockets) socket.destroy();
  }
}

function makeLast(response: ServerResponse): void {
  if (!response.headersSent) response.setHeader('Connection', 'close');
}

function keepUntilClosed<T extends Socket | ServerResponse>(open: Set<T>, one: T): void {
  open.add(one);
  one.once('close', () => open.delete(one));
}

function closed(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => response.once('close', resolve));
}
