import type { DynamicModule } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import type { Express, NextFunction, Request, Response } from 'express';
import { frontSite } from '../account/front-site.js';
import { followAdfsPaths } from '../addresses/adfs-paths.js';
import { withoutPort } from '../base/http/addresses.js';
import { CERTIFICATE_HEADER } from '../base/http/client-certificate.js';
import { keepToHttps, securityHeaders } from '../base/http/security-headers.js';
import { withReference } from '../base/log/request-context.js';
import { spendingOfRequest } from '../base/store/spending.js';
import { findVisit, routeToRealm } from '../realms/visit.js';
import { WaysOn } from '../sign-in/ways-on.js';
import type { Foundation } from './broker.module.js';
import { BrokerAdapter } from './express-adapter.js';
import { RefusalFilter } from './refusal-filter.js';
import { takeTurns } from './request-turns.js';
import type { TlsOptions } from './tls.js';

export interface HttpOptions {
  /** With no slash at the end. */
  readonly url: string;
  readonly trustedProxies?: readonly string[];
  readonly clientCertHeader?: string;
  readonly tls?: TlsOptions;
}

export async function createHttpApplication(
  module: DynamicModule,
  foundation: Foundation,
  { url, trustedProxies = [], clientCertHeader, tls }: HttpOptions,
): Promise<NestExpressApplication> {
  const application = await NestFactory.create<NestExpressApplication>(
    module,
    new BrokerAdapter(),
    {
      // Queries and bodies are read by `Parameters` alone.
      bodyParser: false,
      abortOnError: false,
      httpsOptions: tls,
    },
  );
  application.set('query parser', false);
  trustProxies(application.getHttpAdapter().getInstance(), trustedProxies);
  application.set(CERTIFICATE_HEADER, clientCertHeader);
  application.disable('etag');
  application.disable('x-powered-by');
  application.use(foundation.metrics.timeRequests());
  application.use(identifyRequest, endSpending, securityHeaders, routeToRealm(foundation.realms));
  application.use(keepToHttps((request) => findVisit(request)?.realm.url ?? url));
  application.use(takeTurns(), followAdfsPaths);
  application.useGlobalFilters(
    new RefusalFilter(
      foundation.audit,
      () => frontSite(foundation.realms),
      application.get(WaysOn),
    ),
  );
  return application.init();
}

/** Express would take a proxy whose hop has a port for the client. */
function trustProxies(app: Express, proxies: readonly string[]): void {
  const isListed = app.set('trust proxy', proxies).get('trust proxy fn') as (
    hop: string,
  ) => boolean;
  app.set('trust proxy', (hop = '') => isListed(withoutPort(hop)));
}

/** The id is always ours: one that a client chose could pass its lines off as another request's. */
function identifyRequest(_request: Request, response: Response, next: NextFunction): void {
  withReference((reference) => {
    response.setHeader('X-Request-Id', reference);
    next();
  });
}

/** A request that an outage has failed gets back what it has spent. */
function endSpending(_request: Request, response: Response, next: NextFunction): void {
  const end = spendingOfRequest();
  // Unlike `finish`, this comes also where the client has stopped waiting.
  response.once('prefinish', () => end(response.statusCode));
  next();
}
