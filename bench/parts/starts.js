import { USERNAMES } from '../cast.js';
import { saml } from '../load/applications.js';
import { locally, passwordSignIn } from '../load/work.js';
import { ranked } from '../measure/ranks.js';

/** Launches the server, and returns the milliseconds until a password sign-in has yielded a token. */
export function start(subject) {
  subject.server = subject.start();
  return subject.server.until(() => passwordSignIn(locally(saml, subject.realm), USERNAMES[0]));
}

/** The median of some starts. The server is left running. */
export async function startTime(subject, { rounds }) {
  const times = [];
  while (times.length < rounds) {
    await subject.server?.stop();
    times.push(await start(subject));
  }
  return ranked(times, 0.5);
}
