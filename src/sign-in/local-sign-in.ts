import { Injectable } from '@nestjs/common';
import { PASSWORD } from '../claims/methods.js';
import type { Answer } from '../http/answer.js';
import type { Visit } from '../realms/visit.js';
import { checkMethod } from './demands.js';
import { passwordPage } from './login-pages.js';
import type { Login } from './logins.js';
import type { Demands } from './sign-in-request.js';

/** The sign-in at the realm itself. */
@Injectable()
export class LocalSignIn {
  /** Refuses demands that no way of signing in here can meet. */
  check(_visit: Visit, demands: Demands): void {
    checkMethod(demands, PASSWORD);
  }

  page(visit: Visit, login: Login, hasOtherWays: boolean): Answer {
    this.check(visit, login.request.demands);
    return passwordPage(visit.realm, login, { hasOtherWays });
  }
}
