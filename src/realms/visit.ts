import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { Request, RequestHandler } from 'express';
import { Refusal } from '../base/errors/refusal.js';
import { clientNetwork, withoutPort } from '../base/http/addresses.js';
import { Cookies } from '../base/http/cookies.js';
import { PerRequest } from '../base/http/per-request.js';
import { type Caller, noteCaller, noteForLog, openTrail } from '../base/log/request-context.js';
import type { Realm } from './realm.js';
import { OPERATORS_PATH, type Realms } from './realms.js';

/** The path under which controllers serve every realm, whatever the realm's public URL. */
export const IN_REALM = '/realm';

/** One request to one realm. */
export interface Visit {
  readonly realm: Realm;
  readonly request: Request;
  /** The path that was used, below the realm's URL. Another may lead to the same endpoint. */
  readonly path: string;
  readonly cookies: Cookies;
  /** Whom limits are counted against. */
  readonly address: string;
}

const MAX_SAID = 256;

const visits = new PerRequest<Visit>();

export function routeToRealm(realms: Realms): RequestHandler {
  return (request, _response, next) => {
    const { path, url } = request;
    const route = OPERATORS_PATH.test(path) ? undefined : realms.route(request.host ?? '', path);
    const address = clientNetwork(clientAddress(request));
    noteForLog({ realm: route?.realm.id, address });
    if (route) {
      const { realm, rest } = route;
      if (realm.traces.keep > 0) openTrail(realm.redact);
      noteCaller(callerOf(request));
      const cookies = new Cookies(request, realm.cookies);
      visits.set(request, { realm, request, path: rest, cookies, address });
      request.url = IN_REALM + rest + (url.includes('?') ? url.slice(url.indexOf('?')) : '');
    }
    next();
  };
}

function callerOf(request: Request): Caller {
  const said = (header: string): string | undefined => request.get(header)?.slice(0, MAX_SAID);
  return {
    address: clientAddress(request),
    userAgent: said('User-Agent'),
    program: said('X-MS-Client-Application'),
  };
}

/** Some proxies add the client's port, which would give each connection limits of its own. */
export function clientAddress({ ip = '', socket }: Request): string {
  const address = withoutPort(ip);
  return isIP(address) ? address : (socket.remoteAddress ?? '');
}

/** The request's path and query, below its realm's URL. */
export const pathInRealm = ({ request }: Visit): string =>
  request.url.slice(IN_REALM.length) || '/';

export function findVisit(request: IncomingMessage): Visit | undefined {
  return visits.get(request);
}

export function visitOf(request: IncomingMessage): Visit {
  const visit = visits.get(request);
  if (!visit) throw new Refusal('not_found', 'the address belongs to no realm');
  return visit;
}

export const CurrentVisit = createParamDecorator((_data: unknown, context: ExecutionContext) =>
  visitOf(context.switchToHttp().getRequest<Request>()),
);
