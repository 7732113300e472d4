import 'reflect-metadata';
import { expect, it } from 'vitest';
import { Standings } from '../../dist/standing/standings.js';

it("refuses a session whose subject has become another user's second name", async () => {
  const standings = new Standings({
    find: async () => ({ username: 'boss', enabled: true, claims: {} }),
  });
  const identity = {
    subject: 'alice@acme.example',
    source: 'local',
    authentication: { method: 'password' },
  };
  await expect(standings.of({}, identity)).rejects.toMatchObject({ code: 'user_unknown' });
});
