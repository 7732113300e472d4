import { USERNAMES } from '../cast.js';
import { saml } from '../load/applications.js';
import { inTurn, locally, passwordSignIn } from '../load/work.js';
import { round } from '../measure/rounds.js';

/** One user's sign-ins with a live session: alone, and while other connections send passwords. */
export async function amidHashing(subject, { seconds }) {
  const application = locally(saml, subject.realm);
  const passwords = inTurn(
    USERNAMES,
    async (name) => (await passwordSignIn(application, name)).check,
  );
  const figures = {};
  for (const work of ['saml', 'code']) {
    const one = () => round(subject, subject.operations[work], seconds, 1);
    const alone = await one();
    const [amid, hashing] = await Promise.all([one(), round(subject, passwords, seconds)]);
    figures[work] = { alone, amid, passwordRate: hashing.rate };
  }
  return figures;
}
