import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ROUND } from '../../src/keys/key-agreement.ts';
import { realmsFolder, startBroker } from '../support/broker.ts';
import { passTime } from '../support/clock.ts';
import { lacks } from '../support/tools.ts';
import {
  certificatesAt,
  eventually,
  keyFilePath,
  keys,
  storedKeys,
} from '../support/realm-keys.ts';

const published = (node) => certificatesAt(`${node.realm('acme')}/saml/metadata`);

async function readiness({ url }) {
  const response = await fetch(`${url}/readyz`);
  return `${response.status} ${await response.text()}`;
}

describe.skipIf(lacks('redis-server'))('of two nodes on one Redis', () => {
  it('the later one is unready and says why, until it has the same keys', async () => {
    const [folder, oddFolder] = [realmsFolder({ acme: {} }), realmsFolder({ acme: {} })];
    await keys(folder, 'rotate', 'acme');
    const first = await startBroker({ folder, store: 'redis' });
    expect(await readiness(first)).toBe('200 ok\n');
    const odd = await startBroker({ folder: oddFolder, redis: first.redis });
    const detail =
      "this node's keys differ from the other nodes' (realm acme: its key file has another pairwise secret); give every node the same data folder";
    await odd.logged({ event: 'keys_differ', detail });
    expect(await readiness(odd)).toBe(`503 ${detail}\n`);

    const { secret } = storedKeys(folder, 'acme');
    writeFileSync(
      keyFilePath(oddFolder, 'acme'),
      JSON.stringify({ ...storedKeys(oddFolder, 'acme'), secret }),
    );
    await passTime(ROUND);
    await eventually(async () =>
      expect(await readiness(odd)).toMatch(/^503 .*other keys for signing and encryption/),
    );

    cpSync(keyFilePath(folder, 'acme'), keyFilePath(oddFolder, 'acme'));
    await passTime(ROUND);
    await eventually(async () => expect(await readiness(odd)).toBe('200 ok\n'));
    expect(await readiness(first)).toBe('200 ok\n');
    expect(first.log.filter(({ event }) => event === 'keys_differ')).toEqual([]);
  });

  it('the odd one becomes ready when the other has gone', async () => {
    const folder = realmsFolder({ acme: {} });
    await keys(folder, 'rotate', 'acme');
    const first = await startBroker({ folder, store: 'redis' });
    await readiness(first);
    const odd = await startBroker({ realms: { acme: {} }, redis: first.redis });
    expect(await readiness(odd)).toMatch(/^503/);
    await first.stop();
    await eventually(async () => {
      await passTime(ROUND);
      expect(await readiness(odd)).toBe('200 ok\n');
    });
  });

  it('only one carries out a rotation that is due on both', async () => {
    const folder = realmsFolder({ acme: { keys: { rotateEvery: '90d' } } });
    const first = await startBroker({ folder, store: 'redis' });
    const nodes = [first, await startBroker({ folder, redis: first.redis })];
    const [old] = await published(first);
    const path = keyFilePath(folder, 'acme');
    writeFileSync(path, readFileSync(path, 'utf8').replace(/(?<="activeFrom": ")\d{4}/g, '2020'));
    await passTime(ROUND);

    for (const node of nodes) {
      await eventually(async () =>
        expect(await published(node)).toEqual([old, expect.any(String)]),
      );
    }
    expect(await published(nodes[1])).toEqual(await published(first));
    expect(
      nodes.flatMap(({ log }) => log).filter(({ event }) => event === 'keys_rotated'),
    ).toHaveLength(1);
  });
});
