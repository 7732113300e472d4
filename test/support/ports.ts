import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';

/**
 * A free TCP port that stays ours. It lies below the range that the system hands out, and a UDP
 * socket on the port above it keeps other test processes off until this one ends.
 */
export async function freePort() {
  for (;;) {
    const port = 2 * randomInt(6_000, 11_000);
    const lock = createSocket('udp4')
      .bind(port + 1, '127.0.0.1')
      .unref();
    try {
      await once(lock, 'listening');
      const probe = createServer().listen(port, '127.0.0.1');
      await once(probe, 'listening');
      await once(probe.close(), 'close');
      return port;
    } catch {
      lock.close();
    }
  }
}
