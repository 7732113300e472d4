import { Refusal } from '../errors/refusal.js';
import { type Answer, redirect } from '../http/answer.js';
import type { Visit } from '../realms/visit.js';
import type { Sessions } from '../sessions/sessions.js';

export function isLoginOver(error: unknown): boolean {
  return error instanceof Refusal && error.code === 'login_expired';
}

/** Back or reload after a finished login leads to the user's applications, not to an error. */
export async function orUserPage(
  sessions: Sessions,
  visit: Visit,
  step: () => Promise<Answer>,
): Promise<Answer> {
  try {
    return await step();
  } catch (error) {
    if (isLoginOver(error) && (await sessions.current(visit)))
      return redirect(`${visit.realm.url}/`);
    throw error;
  }
}
