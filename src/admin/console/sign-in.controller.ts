import { readdirSync, readFileSync } from 'node:fs';
import { Controller, Get, Post, Req, UseFilters } from '@nestjs/common';
import type { Request } from 'express';
import { Refusal } from '../../base/errors/refusal.js';
import { withQuery } from '../../base/http/addresses.js';
import { type Answer, content, redirect, withHeaders } from '../../base/http/answer.js';
import { checkCsrf } from '../../base/http/csrf.js';
import { page, VIEWS } from '../../base/http/pages.js';
import { formOf, queryOf } from '../../base/http/parameters.js';
import { Audit } from '../../base/log/audit.js';
import { currentRequest } from '../../base/log/request-context.js';
import { digest } from '../../base/text/secrets.js';
import { HOUR } from '../../base/text/time.js';
import type { Admin } from '../access/admin.js';
import { Admins } from '../access/admins.js';
import { ConsoleEvents } from '../access/console-events.js';
import { ConsoleSessions, type Proof } from '../access/console-sessions.js';
import { TICKET_PATH } from '../access/ticket.controller.js';
import { Tickets } from '../access/tickets.js';
import { ConsoleFilter } from './console-filter.js';
import { SentForms } from './forms/sent-forms.js';
import { brokerSite } from './show.js';

const PAGE_STYLES = readdirSync(new URL('admin/styles', VIEWS)).toSorted();
const STYLES = ['console.css', ...PAGE_STYLES.map((name) => `styles/${name}`)]
  .map((name) => readFileSync(new URL(`admin/${name}`, VIEWS), 'utf8'))
  .join('\n');
const NEXT = 'next';

/** The ways in and out: all that the console serves to someone who is not yet known. */
@Controller('admin')
@UseFilters(ConsoleFilter)
export class SignInController {
  constructor(
    private readonly admins: Admins,
    private readonly consoleSessions: ConsoleSessions,
    private readonly tickets: Tickets,
    private readonly audit: Audit,
    private readonly sentForms: SentForms,
    private readonly events: ConsoleEvents,
  ) {}

  @Get('console.css')
  styles(): Answer {
    return withHeaders(content('css', STYLES), { 'Cache-Control': 'public, max-age=300' });
  }

  @Get('sign-in')
  show(@Req() request: Request): Promise<Answer> {
    const next = queryOf(request).get(NEXT);
    if (next) this.consoleSessions.cookiesOf(request).set(NEXT, next, HOUR);
    return this.signInPage(request);
  }

  @Get('sign-in/ticket')
  withTicket(@Req() request: Request): Promise<Answer> {
    return this.orSignInPage(request, async () => {
      const proof = await this.tickets.redeem(request, queryOf(request).require('ticket'));
      const admin = await this.admins.withProof(proof).catch((error: unknown) => {
        if (error instanceof Refusal && error.code === 'admin_unknown')
          this.events.turnedAway(request, error, proof.realmId, currentRequest().subject);
        throw error;
      });
      return this.letIn(request, admin, proof);
    });
  }

  @Post('sign-in')
  withToken(@Req() request: Request): Promise<Answer> {
    return this.orSignInPage(request, async () => {
      const form = await formOf(request);
      checkCsrf(form, this.tickets.csrfToken(request));
      const token = form.require('token').trim();
      const admin = await this.admins.withToken(request, token);
      return this.letIn(request, admin, { tokenDigest: digest(token) });
    });
  }

  @Post('sign-out')
  async signOut(@Req() request: Request): Promise<Answer> {
    const { url } = this.consoleSessions;
    // Another tab has signed out already. No cookie is cleared, for another site's POST looks the same.
    if (!(await this.consoleSessions.proofOf(request))) return redirect(`${url}/sign-in`);
    const csrf = this.consoleSessions.csrfToken(request);
    try {
      checkCsrf(await formOf(request), csrf);
    } catch (error) {
      const problem = this.audit.refused(error);
      return page(brokerSite(url), 'admin/sign-out', { url, csrf, problem }, problem.status);
    }
    await this.consoleSessions.end(request);
    return redirect(`${url}/sign-in`);
  }

  private async letIn(request: Request, admin: Admin, proof: Proof): Promise<Answer> {
    await this.consoleSessions.start(request, proof);
    this.audit.record('admin_sign_in', { admin: admin.name });
    this.events.signedIn(request, admin, 'realmId' in proof ? proof.realmId : undefined);
    const cookies = this.consoleSessions.cookiesOf(request);
    const next = cookies.get(NEXT) ?? '';
    cookies.clear(NEXT);
    const { url } = this.consoleSessions;
    const target = URL.parse(url + next)?.href;
    return redirect(target?.startsWith(`${url}/`) ? target : url);
  }

  private async orSignInPage(request: Request, step: () => Promise<Answer>): Promise<Answer> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof Refusal) || error.code === 'admin_closed') throw error;
      return this.signInPage(request, this.audit.refused(error));
    }
  }

  private async signInPage(request: Request, problem?: Refusal): Promise<Answer> {
    const { url } = this.consoleSessions;
    const realms = await this.admins.signInRealms();
    const browser = this.tickets.browserOf(request);
    // The realm's session belongs to the wrong user, so it must not be offered again.
    const again = problem?.code === 'admin_unknown' ? 'true' : undefined;
    const ways = realms.map(({ name, url: realmUrl }) => ({
      name,
      url: withQuery(realmUrl + TICKET_PATH, { browser, again }),
      anew: withQuery(realmUrl + TICKET_PATH, { browser, again: 'true' }),
    }));
    const next = this.consoleSessions.cookiesOf(request).get(NEXT) ?? '';
    const isFormKept = await this.sentForms.isKeptFor(next);
    const data = { url, ways, problem, isFormKept, csrf: this.tickets.csrfToken(request) };
    return page(brokerSite(url), 'admin/sign-in', data, problem?.status);
  }
}
