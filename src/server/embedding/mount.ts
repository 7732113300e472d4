import type { HttpAdapterHost } from '@nestjs/core';
import type { Express, Request } from 'express';
import { OPERATORS_PATH } from '../../realms/realms.js';
import type { Broker } from '../broker.js';

export function expressOf(host: HttpAdapterHost | undefined): Express {
  if (!host)
    throw new Error(
      'CrossrealmModule has another copy of @nestjs/core than this application; update @nestjs/core and run `npm dedupe`',
    );
  if (host.httpAdapter?.getType() !== 'express')
    throw new Error(
      'CrossrealmModule needs an HTTP application on Express; use @nestjs/platform-express, or run `crossrealm serve` beside this one',
    );
  return host.httpAdapter.getInstance<Express>();
}

/**
 * Hands the broker its requests before any of the host's middleware has seen them, so no body
 * parser, session or CORS rule applies to them. All other requests pass untouched.
 */
export function mount(host: Express, broker: Broker, operatorRoutes = false): void {
  const app = broker.application.getHttpAdapter().getInstance();
  const isOurs = (request: Request): boolean => {
    const { path } = request;
    if (OPERATORS_PATH.test(path)) return operatorRoutes;
    if (operatorRoutes && path === '/assets/style.css') return true;
    // The host name as the broker will read it: by its own trusted proxies, not the host's.
    const seen = Object.create(request, { app: { value: app } }) as Request;
    return broker.realms.route(seen.host ?? '', path) !== undefined;
  };
  host.use((request, response, next) => {
    if (!isOurs(request)) return next();
    response.removeHeader('X-Powered-By');
    app(request, response);
  });
  const { stack } = host.router;
  stack.unshift(...stack.splice(-1));
}
