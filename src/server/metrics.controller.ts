import { Controller, Get, Headers, Inject } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { type Answer, content, withHeaders } from '../base/http/answer.js';
import { secretVariable } from '../base/input/secret-variable.js';
import { Audit } from '../base/log/audit.js';
import { sameSecret } from '../base/text/secrets.js';
import { ENVIRONMENT, type Environment } from '../realms/variables.js';
import { Metrics } from './metrics.js';

/** It is no flag, because any user of a machine can read a command line. */
export const metricsToken = (environment: Environment): string | undefined =>
  secretVariable(environment, 'CROSSREALM_METRICS_TOKEN');

@Controller()
export class MetricsController {
  constructor(
    private readonly metrics: Metrics,
    private readonly audit: Audit,
    @Inject(ENVIRONMENT) private readonly environment: Environment,
  ) {}

  @Get('metrics')
  async scrape(@Headers('authorization') authorization = ''): Promise<Answer> {
    const [, shown = ''] = /^Bearer +(.+)$/i.exec(authorization) ?? [];
    // Read anew each time. A file that cannot be read fails the request, and never opens the page.
    const token = metricsToken(this.environment);
    if (!token || sameSecret(token, shown))
      return content(this.metrics.registry.contentType, await this.metrics.text());

    const code = shown ? 'credentials_invalid' : 'credentials_missing';
    this.audit.refused(new Refusal(code, '/metrics needs CROSSREALM_METRICS_TOKEN'));
    return withHeaders(content('text', `${code}\n`, 401), { 'WWW-Authenticate': 'Bearer' });
  }
}
