import { Controller, Get, Param, Post } from '@nestjs/common';
import { Audit } from '../audit/audit.js';
import { LOCAL } from '../claims/identity.js';
import { FormStrategy } from '../directory/form-strategy.js';
import { CERTIFICATE, KERBEROS } from '../directory/local-methods.js';
import { Refusal } from '../errors/refusal.js';
import { type Answer } from '../http/answer.js';
import { checkCsrf } from '../http/csrf.js';
import { formOf, type Parameters } from '../http/parameters.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { Sessions } from '../sessions/sessions.js';
import { HomeRealmDiscovery } from '../trusted-idps/home-realm-discovery.js';
import { applicationOf } from './application-replies.js';
import { orUserPage } from './finished-login.js';
import { SignInFlow } from './flow.js';
import { LocalSignIn } from './local-sign-in.js';
import { chooserPage } from './login-pages.js';
import { type Login, Logins } from './logins.js';
import { Parking } from './parking.js';
import type { SignInRequest } from './sign-in-request.js';

/** The pages and forms of a login. */
@Controller(IN_REALM)
export class LoginController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly logins: Logins,
    private readonly parking: Parking,
    private readonly sessions: Sessions,
    private readonly discovery: HomeRealmDiscovery,
    private readonly local: LocalSignIn,
    private readonly strategy: FormStrategy,
    private readonly audit: Audit,
  ) {}

  @Get('continue/:ticket')
  continue(@CurrentVisit() visit: Visit, @Param('ticket') ticket: string): Promise<Answer> {
    return orUserPage(this.sessions, visit, async () =>
      this.flow.begin(
        visit,
        await this.parking.collect<SignInRequest>(visit, `${visit.realm.url}/continue`, ticket),
      ),
    );
  }

  @Get([
    'login/:id',
    'login/:id/password',
    'login/:id/kerberos',
    'login/:id/certificate',
    'login/:id/consent',
  ])
  show(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return orUserPage(this.sessions, visit, async () =>
      this.flow.resume(visit, await this.logins.get(visit, id)),
    );
  }

  @Get('login/:id/choose')
  showChooser(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return orUserPage(this.sessions, visit, async () =>
      this.flow.resume(visit, await this.logins.get(visit, id), true),
    );
  }

  @Post('login/:id/choose')
  choose(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, async (login, form) => {
      const { realm } = visit;
      const sources = this.flow.sourcesOf(visit, login);
      const address = form.get('email')?.trim();
      const source =
        form.get('whr') ??
        this.discovery.sourceOfAddress(realm, applicationOf(realm, login.request), address ?? '') ??
        sources.find((one) => one === LOCAL);
      if (!source) return chooserPage(realm, login, sources, address ?? '');
      // An IdP is remembered only once it has signed the user in, or Back would lead there again.
      if (source === LOCAL) this.discovery.remember(visit, source);
      else this.discovery.forget(visit);
      const request = { ...login.request, loginHint: address ?? login.request.loginHint };
      return this.flow.sendTo(visit, { ...login, request }, { source, reason: 'chosen' });
    });
  }

  @Post('login/:id/password')
  password(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, async (login, form) => {
      try {
        return await this.flow.signedIn(visit, login, {
          identity: await this.strategy.identify(visit, form),
        });
      } catch (error) {
        if (!(error instanceof Refusal && error.code.startsWith('credentials_'))) throw error;
        const refusal = this.audit.refused(error, {
          realm: visit.realm.id,
          address: visit.address,
        });
        const hasOtherWays = this.flow.sourcesOf(visit, login).length > 1;
        return this.local.page(visit, login, {
          hasOtherWays,
          username: form.get('username'),
          refusal,
        });
      }
    });
  }

  @Post('login/:id/kerberos')
  kerberos(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, (login) => this.flow.signInHere(visit, login, KERBEROS));
  }

  @Post('login/:id/certificate')
  certificate(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, (login) => this.flow.signInHere(visit, login, CERTIFICATE));
  }

  @Post('login/:id/consent')
  consent(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, (login) => this.flow.consent(visit, login));
  }

  @Post('login/:id/cancel')
  cancel(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, (login) => this.flow.cancel(visit, login));
  }

  private withForm(
    visit: Visit,
    id: string,
    act: (login: Login, form: Parameters) => Promise<Answer>,
  ): Promise<Answer> {
    return orUserPage(this.sessions, visit, async () => {
      const form = await formOf(visit.request);
      const login = await this.logins.get(visit, id);
      checkCsrf(form, login.csrf);
      return act(login, form);
    });
  }
}
