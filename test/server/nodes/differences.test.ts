import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { MemoryStore } from '../../../src/base/store/memory-store.ts';
import { Records } from '../../../src/base/store/records.ts';
import { ROUND } from '../../../src/keys/key-agreement.ts';
import { LASTING, NodeComparison } from '../../../src/server/node-comparison.ts';
import { startAdmin, TOKEN } from '../../admin/api/client.ts';
import { adminFile, withToken } from '../../admin/console/console.ts';
import { ALICE } from '../../support/broker.ts';
import { clock, passTime } from '../../support/clock.ts';
import { provideKeyFiles } from '../../support/key-stock.ts';
import { ask, valueIn } from '../../support/probes.ts';
import { scratchFolder, writeFiles } from '../../support/scratch.ts';
import { lacks } from '../../support/tools.ts';

describe('the comparison of nodes', () => {
  const holding = (files, more) => new Map([['acme', { secret: 's', keys: 'k', files, ...more }]]);

  /** Plays rounds. `versionsAt` gives each node's, or nothing for one that is not running. */
  async function play(rounds, versionsAt) {
    const store = new MemoryStore(clock);
    const nodes = [new NodeComparison(store), new NodeComparison(store)];
    const verdicts = [];
    for (let round = 0; round < rounds; round++) {
      const found = [];
      for (const [index, ours] of versionsAt(round).entries())
        found.push(ours && (await nodes[index].round(ours, round * ROUND)).get('acme'));
      verdicts.push(found);
      await passTime(ROUND);
    }
    return verdicts;
  }

  const ENOUGH = LASTING / ROUND + 5;

  it.each([
    ['files', holding('b'), ['files', 'files']],
    ['keys', holding('a', { keys: 'other' }), ['keys', 'keys']],
    [
      'a secret, under which files cannot be compared',
      holding('b', { secret: 't' }),
      ['keys', 'keys'],
    ],
    ['the list of realms', new Map(), ['only here', 'only there']],
  ])('tells both of a lasting difference in %s', async (_name, theirs, expected) => {
    expect((await play(ENOUGH, () => [holding('a'), theirs])).at(-1)).toEqual(expected);
  });

  it.each([
    ['an edit that arrives late', (round) => [holding('b'), holding(round < 10 ? 'a' : 'b')]],
    ['a stream of edits', (round) => [holding(`v${round + 1}`), holding(`v${round}`)]],
    ['a node that has left', (round) => [holding('a'), round < 5 ? holding('b') : undefined]],
    ['keys that are being made', () => [holding('a'), new Map([['acme', null]])]],
  ])('says nothing of %s', async (_name, versionsAt) => {
    expect((await play(2 * ENOUGH, versionsAt)).flat().filter(Boolean)).toEqual([]);
  });

  it('finds a node that a stream of edits does not reach', async () => {
    const verdicts = await play(ENOUGH, (round) => [holding(`v${round}`), holding('a')]);
    expect(verdicts.at(-1)[0]).toBe('files');
  });

  it('forgets a difference when its node has left', async () => {
    const verdicts = await play(ENOUGH + 7, (round) => [
      holding('a'),
      round < ENOUGH ? holding('b') : undefined,
    ]);
    expect([verdicts[ENOUGH - 1][0], verdicts.at(-1)[0]]).toEqual(['files', undefined]);
  });

  it('moves no list of realms while nodes with 1,000 realms agree', async () => {
    const prints = { secret: 's', keys: 'k', files: 'f' };
    const many = new Map(Array.from({ length: 1000 }, (_, index) => [`r${index}`, prints]));
    const [get, set] = [vi.spyOn(Records.prototype, 'get'), vi.spyOn(Records.prototype, 'set')];
    await play(5, () => [many, new Map([...many].toReversed())]);
    expect(set).toHaveBeenCalledOnce();
    expect(new Set(get.mock.calls.map(([, id]) => id))).toEqual(new Set(['roster']));
    vi.restoreAllMocks();
  });
});

describe.skipIf(lacks('redis-server'))('two nodes with their own copies of the files', () => {
  let nodes, copy, original;

  const alarmsOf = ({ broker }) =>
    broker.log
      .filter(({ event }) => event.startsWith('node_'))
      .map(({ event, realm }) => `${event} ${realm}`);
  /** Time moves no faster than the nodes, or each would take the other for gone. */
  async function afterRounds(check) {
    const rounds = vi.spyOn(NodeComparison.prototype, 'round');
    const finished = () =>
      new Set(rounds.mock.contexts.filter((_, at) => rounds.mock.settledResults[at].value));
    for (let count = 0; count < 2 * (LASTING / ROUND); count++) {
      if (await check()) return;
      rounds.mockClear();
      await passTime(ROUND);
      await vi.waitUntil(() => finished().size === 2, { timeout: 20_000, interval: 5 });
    }
  }

  beforeAll(async () => {
    const first = await startAdmin({
      realms: {
        same: { users: [ALICE] },
        edited: { users: 'users.yaml' },
        rekeyed: { users: [ALICE] },
      },
      files: { 'edited/users.yaml': JSON.stringify([ALICE]) },
      store: 'redis',
    });
    await ask(`${first.broker.url}/readyz`);
    copy = scratchFolder();
    cpSync(first.broker.folder, copy, { recursive: true });
    original = readFileSync(join(copy, 'realms/edited/users.yaml'));
    nodes = [first, await startAdmin({ folder: copy, redis: first.broker.redis })];

    await provideKeyFiles(copy, ['rekeyed']);
    writeFiles(copy, {
      'realms/edited/users.yaml': JSON.stringify([{ ...ALICE, enabled: false }]),
      'realms/admin.yaml': adminFile({ realm: 'same', subject: 'alice', role: 'viewer' }),
    });
    await afterRounds(() => nodes.every((node) => alarmsOf(node).length === 3));
  });

  it('both log what differs in content, once', () => {
    for (const node of nodes)
      expect(alarmsOf(node).toSorted()).toEqual([
        'node_files_differ edited',
        'node_files_differ undefined',
        'node_keys_differ rekeyed',
      ]);
  });

  it('both show it in the metrics and the console', async () => {
    for (const { broker } of nodes) {
      const scrape = await ask(`${broker.url}/metrics`);
      expect(valueIn(scrape, 'crossrealm_alarm{realm="edited",name="node_files_differ"}')).toBe(1);
      expect(valueIn(scrape, 'crossrealm_alarm{realm="rekeyed",name="node_keys_differ"}')).toBe(1);
      const { page } = await withToken(broker, TOKEN);
      for (const words of ['other files for this realm', 'other keys', 'another admin.yaml'])
        expect(page.$('.problem').text()).toContain(words);
    }
  });

  it('publish keyed digests, which differ between two realms with the same files', async () => {
    const { redis } = nodes[0].broker;
    const names = await redis.ask('keys', '*node-versions*');
    const prints = new Map(JSON.parse(await redis.ask('get', names[0])).data);
    expect(prints.get('same').files).not.toBe(prints.get('rekeyed').files);
  });

  it('end the alarm when the files are the same again', async () => {
    writeFiles(copy, { 'realms/edited/users.yaml': original });
    rmSync(join(copy, 'realms/admin.yaml'));
    const left = async () =>
      (await Promise.all(nodes.map(({ api }) => api.get('/realms/edited')))).flatMap(
        ({ body }) => body.alarms ?? [],
      );
    await afterRounds(async () => (await left()).length === 0);
    expect(await left()).toEqual([]);
  });
});
