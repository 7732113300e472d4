import { Controller, Get, Param, Post } from '@nestjs/common';
import type { Answer } from '../base/http/answer.js';
import { formOf } from '../base/http/parameters.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { CodeHandOuts } from './code-hand-outs.js';

@Controller(`${IN_REALM}/recovery-codes`)
export class CodeHandOutController {
  constructor(private readonly handOuts: CodeHandOuts) {}

  @Get(':ticket')
  show(@CurrentVisit() visit: Visit, @Param('ticket') ticket: string): Promise<Answer> {
    return this.handOuts.show(visit, ticket);
  }

  @Post(':ticket')
  async finish(@CurrentVisit() visit: Visit, @Param('ticket') ticket: string): Promise<Answer> {
    return this.handOuts.finish(visit, ticket, await formOf(visit.request));
  }
}
