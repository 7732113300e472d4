import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { atEnd } from './scratch.ts';

/** A load balancer on loopback that gives each request to the next of `ports`, and counts them in `served`. */
export async function startBalancer() {
  const balancer = { ports: [], served: [] };
  let turn = 0;
  const server = createServer((asked, answer) => {
    const { url: path, method, headers } = asked;
    // Else a page and its stylesheet would take turns, and every page come from one node.
    const at = path.includes('/assets/') ? 0 : turn++ % balancer.ports.length;
    balancer.served[at] = (balancer.served[at] ?? 0) + 1;
    const port = balancer.ports[at];
    const passed = request(
      { host: '127.0.0.1', port, path, method, headers, agent: false },
      (reply) => reply.pipe(answer.writeHead(reply.statusCode, reply.headers)),
    );
    asked.pipe(passed.on('error', () => answer.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => server.close().closeAllConnections());
  return Object.assign(balancer, { url: `http://localhost:${server.address().port}` });
}
