import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { Request, Response } from 'express';
import { explain, Refusal } from '../base/errors/refusal.js';
import { errorPage, type Site } from '../base/http/pages.js';
import { Audit } from '../base/log/audit.js';
import { OPERATORS_PATH } from '../realms/realms.js';
import { findVisit } from '../realms/visit.js';
import { WaysOn } from '../sign-in/ways-on.js';

/** Whatever is thrown ends here: in the log with its detail, and on a page with its reference. */
@Catch()
export class RefusalFilter implements ExceptionFilter {
  constructor(
    private readonly audit: Audit,
    private readonly front: () => Site,
    private readonly waysOn: WaysOn,
  ) {}

  async catch(error: unknown, host: ArgumentsHost): Promise<void> {
    const response = host.switchToHttp().getResponse<Response>();
    const request = host.switchToHttp().getRequest<Request>();
    const visit = findVisit(request);
    const refusal = this.audit.refused(asRefusal(error));
    const page = visit
      ? await this.waysOn.page(visit, refusal)
      : errorPage(this.siteOf(request), refusal, { ways: [], here: '/' });
    if (response.headersSent) response.destroy();
    else page.send(response);
  }

  /** The operators' paths speak English, as the console does. */
  private siteOf({ path }: Request): Site {
    const site = this.front();
    return OPERATORS_PATH.test(path) ? { name: site.name, url: site.url } : site;
  }
}

/** Nest's message for an unknown route quotes the query, which may hold a token. */
function asRefusal(error: unknown): unknown {
  if (!(error instanceof HttpException) || error.getStatus() >= 500) return error;
  return error.getStatus() === 404
    ? new Refusal('not_found', 'no such route')
    : new Refusal('request_invalid', explain(error));
}
