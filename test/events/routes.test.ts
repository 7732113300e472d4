import { expect, it } from 'vitest';
import { happeningOf } from '../../dist/events/event.js';
import { OF_USER, ROUTES } from '../standing/settings/routes.ts';
import { holdAll, startStages } from '../standing/settings/stage.ts';
import { USERS } from '../standing/settings/users.ts';

it('has an event for each route that issues a token about a user', async () => {
  const issuing = OF_USER.filter((name) => !ROUTES[name].tellsNothing && !/userinfo/.test(name));
  const stage = await (await startStages())(USERS.password());
  const attempt = await holdAll(stage, issuing, []);
  const silent = [];
  for (const name of issuing) {
    const earlier = stage.logged(() => true).length;
    await attempt([name]);
    const events = stage
      .logged(() => true)
      .slice(earlier)
      .map((line) => happeningOf(line.event, line));
    if (!events.some((one) => one?.kind === 'access' && one.subject === 'alice' && one.application))
      silent.push(name);
  }
  expect(issuing.length).toBeGreaterThan(20);
  expect(silent).toEqual([]);
});
