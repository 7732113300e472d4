import type { Response } from 'express';
import type { KoaContextWithOIDC } from 'oidc-provider';
import type { Refusal } from '../../../base/errors/refusal.js';
import { retryAdvice } from '../../../base/http/answer.js';
import { publicDescription } from '../../../base/http/pages.js';
import { currentReference } from '../../../base/log/audit.js';
import { hookStateOf } from './hook-state.js';

const PREFIX = '_provider_';

/** None of these is ever sent, so nothing of the provider's can outlive the broker's session. */
export const COOKIE_NAMES = {
  session: `${PREFIX}session`,
  interaction: `${PREFIX}interaction`,
  resume: `${PREFIX}resume`,
};

/** Where a hook has left an answer or a failure, sends that in the place of the provider's answer. */
export async function sendOurAnswers(
  context: KoaContextWithOIDC,
  next: () => Promise<void>,
): Promise<void> {
  await next();
  const cookies = [context.response.get('set-cookie') || []].flat();
  context.set(
    'set-cookie',
    cookies.filter((cookie) => !cookie.startsWith(PREFIX)),
  );

  const { answer, failure, refusal } = hookStateOf(context);
  if (answer) return answer.send(takeResponse(context));
  if (refusal) addReference(context, refusal);
  if (failure) {
    context.status = failure.status;
    context.body = {
      error: [429, 503].includes(failure.status) ? 'temporarily_unavailable' : 'server_error',
      error_description: publicDescription(failure),
    };
  }
  context.set(retryAdvice(context.status));
}

/** The provider's own words lead nobody to the trace. */
function addReference({ body }: KoaContextWithOIDC, { code }: Refusal): void {
  const [answer, reference] = [Object(body) as { error_description?: string }, currentReference()];
  if (reference && answer.error_description?.includes(reference) === false)
    answer.error_description += ` (${code}, reference ${reference})`;
}

/** The response, without what the provider had begun to say. */
function takeResponse(context: KoaContextWithOIDC): Response {
  context.respond = false;
  for (const header of ['location', 'content-type', 'content-length']) context.remove(header);
  context.res.statusMessage = '';
  return context.res as Response;
}
