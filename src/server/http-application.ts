import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import type { NextFunction } from 'express';
import { withReference } from '../audit/audit.js';
import { AnswerAdapter } from '../http/answer.js';
import { securityHeaders } from '../http/security-headers.js';
import { PROTOCOLS } from '../protocols/protocols.js';
import { routeToRealm } from '../realms/visit.js';
import { BrokerModule, type Foundation } from './broker.module.js';
import { RefusalFilter } from './refusal-filter.js';
import type { TlsOptions } from './tls.js';

export async function createHttpApplication(
  foundation: Foundation,
  url: string,
  httpsOptions?: TlsOptions,
): Promise<NestExpressApplication> {
  const application = await NestFactory.create<NestExpressApplication>(
    BrokerModule.with(foundation, PROTOCOLS),
    new AnswerAdapter(),
    // Queries and bodies are read by `Parameters` alone.
    { bodyParser: false, logger: ['error'], abortOnError: false, httpsOptions },
  );
  application.set('query parser', false);
  application.disable('etag');
  application.disable('x-powered-by');
  application.use((_request: unknown, _response: unknown, next: NextFunction) =>
    withReference(next),
  );
  application.use(securityHeaders, routeToRealm(foundation.realms));
  application.useGlobalFilters(new RefusalFilter(foundation.audit, { name: 'Crossrealm', url }));
  return application;
}
