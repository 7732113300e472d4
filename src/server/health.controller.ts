import { Controller, Get } from '@nestjs/common';
import { type Answer, content } from '../http/answer.js';
import { Store } from '../store/store.js';
import { Drain } from './drain.js';

@Controller()
export class HealthController {
  constructor(
    private readonly drain: Drain,
    private readonly store: Store,
  ) {}

  @Get('healthz')
  alive(): Answer {
    return content('text', 'ok\n');
  }

  @Get('readyz')
  async ready(): Promise<Answer> {
    if (this.drain.hasBegun) return content('text', 'stopping\n', 503);
    return this.store.ping().then(
      () => content('text', 'ok\n'),
      () => content('text', 'the store cannot be reached\n', 503),
    );
  }
}
