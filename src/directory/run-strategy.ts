import type { Request, RequestHandler } from 'express';
import passport from 'passport';
import type { Identity } from '../claims/identity.js';

/** Whom a Passport strategy finds in a request, if it holds that kind of credential. */
export function runStrategy<Found = Identity>(
  strategy: passport.Strategy,
  request: Request,
): Promise<Found | undefined> {
  return new Promise((resolve, reject) => {
    const done = (error: Error | null, found?: Found | false): void =>
      error ? reject(error) : resolve(found || undefined);
    // Passport writes this request's callbacks onto the object that it is given. On a shared one,
    // a request would get the identity of another that is under way.
    const authenticate = passport.authenticate(
      Object.create(strategy) as passport.Strategy,
      { session: false },
      done,
    ) as RequestHandler;
    void authenticate(request, request.res!, reject);
  });
}

/**
 * Nest enters each strategy that it makes in Passport's one table of names, where ours would replace
 * an embedding application's `basic` or `bearer`. We never look one up by name.
 */
export async function keepingStrategiesPrivate<T>(make: () => Promise<T>): Promise<T> {
  const shared = passport as typeof passport & { _strategies: object };
  const table = shared._strategies;
  shared._strategies = {};
  try {
    return await make();
  } finally {
    shared._strategies = table;
  }
}
