import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Refusal } from '../../base/errors/refusal.js';
import { withQuery } from '../../base/http/addresses.js';
import { type Answer, redirect } from '../../base/http/answer.js';
import { errorPage, page } from '../../base/http/pages.js';
import { Audit, currentReference } from '../../base/log/audit.js';
import { InvalidEdit } from '../../realms/editing/invalid-edit.js';
import { ConsoleSessions } from '../access/console-sessions.js';
import { findConsoleVisit } from './console-visit.js';
import { brokerSite, show } from './show.js';

/** Only an admin is shown a refusal's detail. */
@Catch(Refusal)
export class ConsoleFilter implements ExceptionFilter {
  constructor(
    private readonly audit: Audit,
    private readonly consoleSessions: ConsoleSessions,
  ) {}

  catch(refusal: Refusal, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    this.answer(http.getRequest<Request>(), refusal).send(http.getResponse<Response>());
  }

  private answer(request: Request, refusal: Refusal): Answer {
    const { url } = this.consoleSessions;
    const { code, message, status } = refusal;
    if (code === 'credentials_missing' || code === 'admin_unknown') {
      const next = request.method === 'GET' ? request.url.slice('/admin'.length) : '';
      return redirect(withQuery(`${url}/sign-in`, { next: next || undefined }));
    }
    const visit = findConsoleVisit(request);
    this.audit.refused(refusal, { admin: visit?.admin.name });
    if (code === 'admin_closed') return page(brokerSite(url), 'admin/closed', {}, status);
    // The form holds the token that proves who sent it, so its sender is not known.
    if (!visit && code === 'message_too_large' && request.method === 'POST')
      return page(brokerSite(url), 'admin/too-large', { url }, status);
    if (!visit) return errorPage(brokerSite(url), refusal);
    const detail =
      refusal instanceof InvalidEdit
        ? refusal.faults.map((fault) => `${fault.field ?? ''} ${fault.message}`).join('; ')
        : refusal.detail;
    return show(visit, 'refused', { code, message, detail, reference: currentReference() }, status);
  }
}
