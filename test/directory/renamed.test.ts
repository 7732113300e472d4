import 'reflect-metadata';
import { expect, it } from 'vitest';
import { OutgoingGate } from '../../dist/sts/outgoing-gate.js';

it("refuses a session whose subject has become another user's second name", async () => {
  const gate = new OutgoingGate({
    find: async () => ({ username: 'boss', enabled: true, claims: {} }),
  });
  const identity = {
    subject: 'alice@acme.example',
    source: 'local',
    authentication: { method: 'password' },
  };
  await expect(gate.currentClaims({}, identity)).rejects.toMatchObject({ code: 'user_unknown' });
});
