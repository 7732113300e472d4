import { Refusal } from '../errors/refusal.js';
import { type Answer, redirect } from '../http/answer.js';
import type { Visit } from '../realms/visit.js';
import type { Sessions } from '../sessions/sessions.js';

/** Back or reload after a finished login leads to the user's applications, not to an error. */
export async function orUserPage(
  sessions: Sessions,
  visit: Visit,
  step: () => Promise<Answer>,
): Promise<Answer> {
  try {
    return await step();
  } catch (error) {
    const isOver = error instanceof Refusal && error.code === 'login_expired';
    if (isOver && (await sessions.current(visit))) return redirect(`${visit.realm.url}/`);
    throw error;
  }
}
