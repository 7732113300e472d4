import { Controller, Get, Param, Req } from '@nestjs/common';
import type { Request } from 'express';
import type { Answer } from '../base/http/answer.js';
import { switchLanguage } from '../base/http/language-choice.js';
import { Realms } from '../realms/realms.js';
import { findVisit, IN_REALM } from '../realms/visit.js';
import { frontSite } from './front-site.js';

/** Where the switch at the foot of a page leads. */
@Controller()
export class LanguageController {
  constructor(private readonly realms: Realms) {}

  @Get(['language/:tag', `${IN_REALM}/language/:tag`])
  pick(@Req() request: Request, @Param('tag') tag: string): Answer {
    return switchLanguage(findVisit(request)?.realm ?? frontSite(this.realms), request, tag);
  }
}
