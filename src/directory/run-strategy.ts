import type { Request, RequestHandler } from 'express';
import passport from 'passport';
import type { Identity } from '../claims/identity.js';

/** The identity that a Passport strategy finds in a request, if it holds that kind of credential. */
export function runStrategy(
  strategy: passport.Strategy,
  request: Request,
): Promise<Identity | undefined> {
  return new Promise((resolve, reject) => {
    const done = (error: Error | null, identity?: Identity | false): void =>
      error ? reject(error) : resolve(identity || undefined);
    const authenticate = passport.authenticate(
      strategy,
      { session: false },
      done,
    ) as RequestHandler;
    void authenticate(request, request.res!, reject);
  });
}
