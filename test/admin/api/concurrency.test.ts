import { appendFileSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { WrittenFile } from '../../../src/realms/editing/written-file.ts';
import { withFileLock } from '../../../src/base/store/file-lock.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { expectProblem, startAdmin, wiki } from './client.ts';

const PATH = '/realms/acme/applications';
let nodes, api, pathOf, read;

beforeAll(async () => {
  const first = await startAdmin({
    realms: {
      acme: { users: [{ username: 'counter' }], applications: [wiki('a'), wiki('b')] },
      flooded: {},
    },
  });
  ({ api, pathOf, read } = first);
  nodes = [api, (await startAdmin({ folder: first.broker.folder })).api];
});

const race = (count, act) =>
  Promise.all(Array.from({ length: count }, (_, n) => act(nodes[n % 2], n)));

describe('concurrent edits through two nodes', () => {
  it('lose none of many new items', async () => {
    const replies = await race(16, (node, n) => node.post(PATH, wiki(`new${n}`)));
    expect(replies.map(({ status }) => status)).toEqual(Array(16).fill(201));
    expect(read('acme').match(/id: new\d+/g)).toHaveLength(16);
  });

  it('do not conflict on different items', async () => {
    const seen = [await api.get(`${PATH}/a`), await api.get(`${PATH}/b`)];
    const replies = await race(2, (node, n) =>
      node.put(`${PATH}/${seen[n].body.id}`, { ...seen[n].body, name: `Name${n}` }, seen[n].etag),
    );
    expect(replies.map(({ status }) => status)).toEqual([200, 200]);
    expect(read('acme')).toMatch(/Name0[^]*Name1/);
  });

  it('let exactly one replace the same version', async () => {
    const { body, etag } = await api.get(`${PATH}/a`);
    const replies = await race(6, (node, n) =>
      node.put(`${PATH}/a`, { ...body, name: `By${n}` }, etag),
    );
    const [won, ...lost] = replies.toSorted((one, other) => one.status - other.status);
    for (const reply of lost) expectProblem(reply, 412, 'edit_stale');
    expect((await api.get(`${PATH}/a`)).body).toEqual(won.body);
  });

  it('lose nothing when each reads again after a conflict', async () => {
    const path = '/realms/acme/users/counter';
    await race(6, async (node, n) => {
      for (let status = 412; status === 412;) {
        const { body, etag } = await node.get(path);
        const role = [...(body.claims?.role ?? []), `r${n}`];
        ({ status } = await node.put(path, { ...body, claims: { role } }, etag));
      }
    });
    expect(new Set((await api.get(path)).body.claims.role).size).toBe(6);
  });
});

it('takes over from a process that crashed while it held the lock', async () => {
  const lock = pathOf('acme', 'realm.yaml.lock');
  writeFileSync(lock, '');
  utimesSync(lock, 0, 0);
  expect((await api.post(PATH, wiki('later'))).status).toBe(201);
});

it('keeps 64 edits of one editor waiting for a realm, and holds up no other realm', async () => {
  const lock = pathOf('flooded', 'realm.yaml.lock');
  writeFileSync(lock, '');
  const replies = Array.from({ length: 65 }, () => api.delete('/realms/flooded/users/none', '"1"'));
  expectProblem(await Promise.race(replies), 429, 'too_many_requests');
  expect((await api.post(PATH, wiki('elsewhere'))).status).toBe(201);
  rmSync(lock);
  const refused = (await Promise.all(replies)).filter(({ status }) => status === 429);
  expect(refused).toHaveLength(1);
});

describe('If-Match', () => {
  it.each([undefined, '*'])('refuses a change with %s', async (etag) => {
    expectProblem(await api.put(`${PATH}/b`, wiki('b'), etag), 428, 'edit_unconditional');
    expectProblem(await api.delete(`${PATH}/b`, etag), 428, 'edit_unconditional');
    expectProblem(
      await api.put('/realms/acme/settings', { version: 1 }, etag),
      428,
      'edit_unconditional',
    );
  });

  it('refuses to replace or delete an item that was edited by hand', async () => {
    const { body, etag } = await api.get(`${PATH}/b`);
    writeFileSync(pathOf('acme'), read('acme').replace('urn:test:b', 'urn:hand:b'));
    expectProblem(await api.put(`${PATH}/b`, body, etag), 412, 'edit_stale');
    expectProblem(await api.delete(`${PATH}/b`, etag), 412, 'edit_stale');
  });
});

describe('an edit by hand', () => {
  it('is kept, though the broker has not loaded it yet', async () => {
    appendFileSync(pathOf('acme'), 'name: ByHand\n');
    await api.post(PATH, wiki('after'));
    expect(read('acme')).toMatch(/id: after[^]*name: ByHand/);
  });

  it('is not overwritten by a change that was being validated', async () => {
    const path = join(scratchFolder({ 'realm.yaml': 'name: old\n' }), 'realm.yaml');
    const file = await WrittenFile.of(path, readFileSync(path));
    writeFileSync(path, 'name: hand\n');
    const save = async (replace) => file.save(await file.holding({ name: 'new' }), replace);
    expect(await withFileLock(path, save)).toBe(false);
    expect(readFileSync(path, 'utf8')).toBe('name: hand\n');
  });
});
