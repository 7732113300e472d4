import { Controller, Get } from '@nestjs/common';
import { type Answer, content } from '../http/answer.js';
import { Store } from '../store/store.js';

@Controller()
export class HealthController {
  constructor(private readonly store: Store) {}

  @Get('healthz')
  alive(): Answer {
    return content('text', 'ok\n');
  }

  @Get('readyz')
  ready(): Promise<Answer> {
    return this.store.ping().then(
      () => content('text', 'ok\n'),
      () => content('text', 'the store cannot be reached\n', 503),
    );
  }
}
