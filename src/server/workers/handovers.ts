import type { Worker } from 'node:cluster';

/** The members of Node's own cluster messages that a handover uses. */
interface ClusterMessage {
  readonly act?: string;
  readonly seq?: number;
  readonly ack?: number;
}

interface Connection {
  close(): void;
}

/**
 * Node's primary accepts each connection, and holds it open until a worker acknowledges it. If the
 * worker dies first, Node holds it for ever, and the client waits. This closes it instead.
 *
 * It leans on Node's internal messages. A test kills a worker in that state, and fails if they change.
 */
export function closeUnclaimedConnections({ process: child }: Worker): void {
  const unclaimed = new Map<number | undefined, Connection>();
  const send = child.send.bind(child) as (message: unknown, ...rest: unknown[]) => boolean;
  child.send = (message: unknown, ...rest: unknown[]): boolean => {
    const { act, seq } = message as ClusterMessage;
    if (act === 'newconn') unclaimed.set(seq, rest[0] as Connection);
    return send(message, ...rest);
  };
  child.on('internalMessage', ({ ack }: ClusterMessage) => unclaimed.delete(ack));
  child.once('close', () => unclaimed.forEach((connection) => connection.close()));
}
