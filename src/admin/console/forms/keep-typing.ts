import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Refusal } from '../../../base/errors/refusal.js';
import { redirect } from '../../../base/http/answer.js';
import { Audit } from '../../../base/log/audit.js';
import { Realms } from '../../../realms/realms.js';
import { ConsoleFilter } from '../console-filter.js';
import { SentForms } from './sent-forms.js';

/** The second is what a form meets after a new sign-in in another tab. */
const SESSION_ENDED = ['credentials_missing', 'csrf_failed'];

/** A form that outlasts its console session is not acted on. It is shown again, after a sign-in. */
@Catch(Refusal)
export class KeepTyping implements ExceptionFilter {
  constructor(
    private readonly otherwise: ConsoleFilter,
    private readonly realms: Realms,
    private readonly sent: SentForms,
    private readonly audit: Audit,
  ) {}

  async catch(refusal: Refusal, host: ArgumentsHost): Promise<void> {
    const http = host.switchToHttp();
    const request = http.getRequest<Request<{ realm: string }>>();
    const realm = SESSION_ENDED.includes(refusal.code) && this.realms.get(request.params.realm);
    const address = realm && (await this.sent.keep(request, realm).catch(() => undefined));
    if (!address) return this.otherwise.catch(refusal, host);
    this.audit.refused(refusal);
    redirect(address).send(http.getResponse<Response>());
  }
}
