import type { default as Provider, KoaContextWithOIDC } from 'oidc-provider';
import { isLoopback } from '../../../../base/http/addresses.js';
import { PerRequest } from '../../../../base/http/per-request.js';
import { visitOf } from '../../../../realms/visit.js';
import type { WaysOn } from '../../../../sign-in/ways-on.js';
import { type ProviderError, refusalOf } from '../events.js';
import { hookStateOf } from '../hook-state.js';
import { parameter } from '../parameters.js';

/**
 * RFC 9700, 4.11.2. A stranger could register any address, and have a faulty request send browsers
 * there from ours. So until a user has approved the client, such an error is shown and not sent.
 * The flow's decision after the user has seen a page, such as her "Deny", still goes back.
 */
export function keepErrorsFromStrangers(provider: Provider, waysOn: WaysOn) {
  const errors = new PerRequest<ProviderError>();
  provider.on('authorization.error', ({ req }, error) => errors.set(req, error));

  return async (context: KoaContextWithOIDC, next: () => Promise<void>): Promise<void> => {
    await next();
    const [state, error] = [hookStateOf(context), errors.get(context.req)];
    if (!error || !state.application?.isWaiting || state.decision) return;
    const reply = URL.parse(parameter(context, 'redirect_uri') ?? '');
    if (reply?.protocol === 'http:' && isLoopback(reply.hostname)) return;
    state.answer = await waysOn.page(
      visitOf(context.req),
      refusalOf(context, error),
      state.application.id,
    );
  };
}
