import { Controller, Get, Param } from '@nestjs/common';
import { type Code, codes } from '../base/errors/codes.js';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { queryOf } from '../base/http/parameters.js';
import type { MessageKey } from '../base/languages/messages.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { follow } from './bookmark-ids.js';
import { WaysOn } from './ways-on.js';

const REFERENCE = /^[\da-f]{12}$/;

/** What an error page may say in the place of its code's own message. */
const OTHER_MESSAGES: readonly MessageKey[] = ['oneTimeCode.notSetUp'];

const isCode = (text: string): text is Code => Object.hasOwn(codes, text);

/**
 * An error page once more, after a change of language: the request that failed may not bear
 * repeating. Anyone can write this address, so it picks among the broker's words and adds none.
 */
@Controller(IN_REALM)
export class RefusedController {
  constructor(private readonly waysOn: WaysOn) {}

  @Get('refused/:code')
  show(@CurrentVisit() visit: Visit, @Param('code') code: string): Promise<Answer> {
    const query = queryOf(visit.request);
    const reference = query.get('reference') ?? '';
    if (!isCode(code) || !REFERENCE.test(reference))
      throw new Refusal('not_found', 'no such route');
    follow(visit, query.get('login') ?? '');
    const message = OTHER_MESSAGES.find((key) => key === query.get('message'));
    const refusal = new Refusal(code, 'shown again', message);
    return this.waysOn.page(visit, refusal, query.get('application'), reference);
  }
}
