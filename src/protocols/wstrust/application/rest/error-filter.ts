import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import type { Request, Response } from 'express';
import { content } from '../../../../base/http/answer.js';
import { Audit, currentReference } from '../../../../base/log/audit.js';
import { element } from '../../../../base/xml/builder.js';
import { findVisit } from '../../../../realms/visit.js';
import { RestCallers } from './rest-callers.js';
import { JSON_TYPE, XML_TYPES } from './token-answers.js';

/** Tells a program what the error page tells a person. */
@Catch()
export class ErrorFilter implements ExceptionFilter {
  constructor(
    private readonly callers: RestCallers,
    private readonly audit: Audit,
  ) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const request = host.switchToHttp().getRequest<Request>();
    const response = host.switchToHttp().getResponse<Response>();
    const visit = findVisit(request);
    const realm = visit?.realm.id;
    const { code, message, status } = this.audit.refused(error, { realm, address: visit?.address });
    const reference = currentReference();
    if (status === 401) response.set('WWW-Authenticate', this.callers.challenges(visit));
    const type = request.accepts([JSON_TYPE, ...XML_TYPES]) || JSON_TYPE;
    const body =
      type === JSON_TYPE
        ? JSON.stringify({ code, message, reference })
        : element(
            'Error',
            {},
            element('Code', {}, code),
            element('Message', {}, message),
            element('Reference', {}, reference),
          ).xml;
    content(type, body, status).send(response);
  }
}
