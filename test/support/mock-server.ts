import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { atEnd } from './scratch.ts';

export const escapeXml = (value) =>
  String(value).replace(/[&<>"\r\n\t]/g, (one) => `&#${one.charCodeAt(0)};`);

export const redirectTo = (url, params) => ({
  status: 303,
  headers: { location: `${url}?${new URLSearchParams(params)}` },
});

export const json = (value, status = 200) => ({
  status,
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(value),
});

export function postTo(url, fields) {
  const present = Object.entries(fields).filter(([, value]) => value !== undefined);
  const inputs = present.map(
    ([name, value]) => `<input type="hidden" name="${name}" value="${escapeXml(value)}">`,
  );
  const body = `<body onload="document.forms[0].submit()"><form method="post" action="${escapeXml(url)}">${inputs.join('')}</form></body>`;
  return { headers: { 'content-type': 'text/html; charset=utf-8' }, body };
}

/**
 * A loopback server. Each route gets `{ params, headers, method }` and gives `{ status, headers,
 * body }`. Routes can be swapped while it runs, and `requests` lists what it was asked.
 */
export async function startMockServer(routes, { host = '127.0.0.1' } = {}) {
  const requests = [];
  const answer = async (request) => {
    const { pathname: path, searchParams } = new URL(request.url, 'http://mock');
    const body = await text(request);
    const params = Object.fromEntries([...searchParams, ...new URLSearchParams(body)]);
    const seen = {
      path,
      params,
      body,
      url: request.url,
      method: request.method,
      headers: request.headers,
    };
    requests.push(seen);
    return routes[path] ? routes[path](seen) : { status: 404 };
  };
  const server = createServer((request, response) => {
    void answer(request)
      .catch((error) => ({ status: 500, body: error.stack }))
      .then(({ status = 200, headers, body }) => response.writeHead(status, headers).end(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => server.close().closeAllConnections();
  atEnd(stop);
  const last = (path) => requests.findLast((request) => request.path === path);
  return { url: `http://${host}:${server.address().port}`, routes, requests, last, stop };
}
