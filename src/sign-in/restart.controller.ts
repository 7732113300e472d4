import { Controller, Get, Param } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { queryOf } from '../base/http/parameters.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { follow } from './bookmark-ids.js';
import { Restarts } from './restarts.js';

/** Where the ways on lead. None does more than a link to an application could. */
@Controller(IN_REALM)
export class RestartController {
  constructor(private readonly restarts: Restarts) {}

  @Get(['start-again', 'start-again/:id'])
  startAgain(@CurrentVisit() visit: Visit, @Param('id') id?: string): Promise<Answer> {
    return this.restarts.startAgain(visit, id);
  }

  @Get(['somebody-else', 'somebody-else/:id'])
  asSomebodyElse(@CurrentVisit() visit: Visit, @Param('id') id?: string): Promise<Answer> {
    return this.restarts.asSomebodyElse(visit, id);
  }

  @Get('back-to/:application')
  backTo(@CurrentVisit() visit: Visit, @Param('application') id: string): Promise<Answer> {
    return this.restarts.backTo(visit, id);
  }

  /** A posted reply found no login, and the browser has come back with its cookies. */
  @Get('late/:id')
  late(@CurrentVisit() visit: Visit, @Param('id') id: string): Promise<Answer> {
    follow(visit, id);
    return this.restarts.aroundReply(visit, queryOf(visit.request).get('whr'), () => {
      throw new Refusal('login_expired', "the reply's login is unknown, expired or finished");
    });
  }
}
