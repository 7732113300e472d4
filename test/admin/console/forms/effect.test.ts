import { beforeAll, expect, it } from 'vitest';
import { ALICE } from '../../../support/broker.ts';
import { wiki } from '../../api/client.ts';
import { held, said, startConsole } from './stage.ts';

let at;
beforeAll(async () => {
  const tests = [
    { name: 'Alice gets in', application: 'wiki', user: 'alice', expect: { subject: 'alice' } },
  ];
  at = await startConsole({ realms: { acme: { users: [ALICE], applications: [wiki()], tests } } });
});

it.each([
  ['/settings', {}],
  ['/applications/wiki/edit', {}],
  ['/add/applications?protocol=oidc', { id: 'new', replyUrls: 'https://new.example/' }],
])('shows the effect of %s, and saves only afterwards', async (path, more) => {
  const before = at.text();
  const page = await at.change(path, { ...more, name: `At ${path}`, intent: 'effect' });
  expect(page.$('#effect'), page.text).toHaveLength(1);
  expect([held(page, 'name'), at.text()]).toEqual([`At ${path}`, before]);
  await at.send(page);
  expect(at.text()).toContain(`At ${path}`);
});

it('stays on a form in which there is no change to see the effect of', async () => {
  const page = await at.change('/applications/wiki/edit', { intent: 'effect' });
  expect([said(page), held(page, 'entityId')]).toEqual([
    expect.stringContaining('no effect'),
    'urn:test:wiki',
  ]);
});

it("asks before it saves what makes the realm's tests fail", async () => {
  const question = await at.change('/applications/wiki/edit', { allow: 'subject == "bob"' });
  expect(question.$('#effect').text()).toContain('Alice gets in');
  expect(at.peer('wiki').allow).toBeUndefined();
  const page = await at.send(question, { despite: question.$('[name=despite]').attr('value') });
  expect(said(page)).toContain("1 of the realm's tests now fails");
  expect(at.peer('wiki').allow).toBe('subject == "bob"');
});
