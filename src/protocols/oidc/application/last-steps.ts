import { type default as Provider, errors, type KoaContextWithOIDC } from 'oidc-provider';
import { hookStateOf } from './hook-state.js';

/** Puts a step off until the provider has stored and signed all that it will answer with. */
export function atLast(context: KoaContextWithOIDC, step: () => Promise<void> | void): void {
  (hookStateOf(context).lastSteps ??= []).push(step);
}

/**
 * The provider would spend a code or a refresh token first, and then store what it buys. Here it is
 * spent last, so a request that fails earlier has spent nothing. If that fails, no token leaves.
 */
export function takeLastSteps(provider: Provider) {
  return async (context: KoaContextWithOIDC, next: () => Promise<void>): Promise<void> => {
    await next();
    const { lastSteps = [], failure } = hookStateOf(context);
    if (failure || context.status !== 200) return;
    try {
      for (const step of lastSteps) await step();
    } catch (error) {
      const isRefused = error instanceof errors.InvalidGrant;
      context.status = isRefused ? 400 : 500;
      context.body = isRefused
        ? { error: error.error, error_description: error.error_description }
        : {};
      provider.emit(isRefused ? 'grant.error' : 'server_error', context, error);
    }
  };
}
