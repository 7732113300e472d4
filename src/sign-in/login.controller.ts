import { Controller, Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { checkCsrf } from '../base/http/csrf.js';
import { formOf, type Parameters, queryOf } from '../base/http/parameters.js';
import { LOCAL } from '../claims/identity.js';
import type { Credential } from '../credentials/credential.js';
import { Credentials } from '../credentials/credentials.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { SignInFlow } from './flow.js';
import { type Login, Logins } from './logins.js';
import { Parking } from './parking.js';
import { Restarts } from './restarts.js';
import type { SignInRequest } from './sign-in-request.js';

/** The pages and forms of a login. */
@Controller(IN_REALM)
export class LoginController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly logins: Logins,
    private readonly parking: Parking,
    private readonly restarts: Restarts,
    private readonly credentials: Credentials,
  ) {}

  @Get('continue/:ticket')
  continue(@CurrentVisit() visit: Visit, @Param('ticket') ticket: string): Promise<Answer> {
    return this.restarts.aroundPage(visit, {}, async () =>
      this.flow.begin(
        visit,
        await this.parking.collect<SignInRequest>(visit, `${visit.realm.url}/continue`, ticket),
      ),
    );
  }

  @Get(['login/:id', 'login/:id/consent'])
  show(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    const query = queryOf(visit.request);
    return this.resume(visit, id, query.get('whr') === LOCAL, query.get('login_hint'));
  }

  @Get('login/:id/choose')
  showChooser(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.restarts.aroundPage(visit, {}, async () =>
      this.flow.chooseAgain(visit, await this.logins.get(visit, id)),
    );
  }

  @Post('login/:id/choose')
  choose(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, (login, form) =>
      this.flow.choose(visit, login, {
        source: form.get('whr'),
        address: form.get('email')?.trim(),
      }),
    );
  }

  @Post('login/:id/consent')
  consent(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, (login) => this.flow.agree(visit, login));
  }

  @Post('login/:id/cancel')
  cancel(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    return this.withForm(visit, id, (login) => this.flow.cancel(visit, login));
  }

  @Post('login/:id/:credential')
  credential(
    @CurrentVisit() visit: Visit,
    @Param('id') id: string,
    @Param('credential') name: string,
  ): Promise<Answer> {
    const credential = this.credentialNamed(name);
    return this.withForm(visit, id, (login, form) =>
      credential.second
        ? this.flow.showSecond(visit, login, credential, form)
        : this.flow.showFirst(visit, login, credential, form),
    );
  }

  @Post('login/:id/set-up/:credential')
  setUp(
    @CurrentVisit() visit: Visit,
    @Param('id') id: string,
    @Param('credential') name: string,
  ): Promise<Answer> {
    const credential = this.credentialNamed(name);
    return this.withForm(visit, id, (login, form) =>
      this.flow.setUpSecond(visit, login, credential, form),
    );
  }

  /** Where a reload leads, after a form has been sent. */
  @Get(['login/:id/:credential', 'login/:id/set-up/:credential'])
  reloaded(
    @CurrentVisit() visit: Visit,
    @Param('id') id: string,
    @Param('credential') name: string,
  ): Promise<Answer> {
    return this.resume(visit, id, !this.credentialNamed(name).second);
  }

  private credentialNamed(name: string): Credential {
    const credential = this.credentials.named(name);
    if (!credential) throw new Refusal('not_found', 'no such route');
    return credential;
  }

  private async withForm(
    visit: Visit,
    id: string,
    act: (login: Login, form: Parameters) => Promise<Answer>,
  ): Promise<Answer> {
    const form = await formOf(visit.request);
    return this.restarts.aroundPage(visit, { applicationId: form.get('application') }, async () => {
      const login = await this.logins.get(visit, id);
      checkCsrf(form, login.csrf);
      return act(login, form);
    });
  }

  private resume(visit: Visit, id: string, isLocal: boolean, address?: string): Promise<Answer> {
    const picked = isLocal ? LOCAL : undefined;
    return this.restarts.aroundPage(visit, { picked }, async () => {
      const login = await this.logins.get(visit, id);
      const wishes = isLocal && { picked, loginHint: address ?? login.request.loginHint };
      return this.flow.resume(visit, { ...login, request: { ...login.request, ...wishes } });
    });
  }
}
