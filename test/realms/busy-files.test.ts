import { appendFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { loadRealms } from '../../src/realms/load-realms.ts';
import { RealmWatcher } from '../../src/realms/realm-watcher.ts';
import { Realms } from '../../src/realms/realms.ts';
import { realmsFolderAt } from '../../src/server/read-realms.ts';
import { realmsFolder } from '../support/broker.ts';

const named = (name) => `version: 1\nusers: users.yaml\nname: ${name}\n`;

/** A watcher that looks only when it is told to. `served` is each version that it put into service. */
async function watching(vet = async () => {}) {
  const files = { 'a/users.yaml': '- username: alice\n', 'b/users.yaml': '[]' };
  const folder = join(realmsFolder({ a: named('v0'), b: named('b0') }, files), 'realms');
  const source = realmsFolderAt(folder, 'http://localhost');
  const realms = new Realms(await loadRealms(source), 'http://localhost');
  const served = [];
  const note = (event, { realm }) =>
    served.push(event === 'realm_loaded' ? realms.get(realm).name : event);
  const watcher = new RealmWatcher(source, realms, { record: note, warn: note }, vet);
  const closing = new AbortController();
  let wake, asleep;
  const sleep = () =>
    new Promise((resolve) => {
      wake = resolve;
      asleep?.();
    });
  void watcher.watch({ sleep }, closing.signal);
  onTestFinished(() => {
    closing.abort();
    wake();
  });
  const look = () =>
    new Promise((resolve) => {
      asleep = resolve;
      wake();
    });
  const pathOf = (name) => join(folder, name);
  const replace = (name, text) => {
    writeFileSync(pathOf(`${name}.new`), text);
    renameSync(pathOf(`${name}.new`), pathOf(name));
  };
  const expectServed = (names) => vi.waitFor(() => expect(served).toEqual(names), 20_000);
  return { watcher, realms, look, pathOf, replace, expectServed };
}

describe('a realm whose files never rest', () => {
  it('is served one look behind, while each version is renamed into place', async () => {
    const { look, replace, expectServed } = await watching();
    const versions = ['v1', 'v2', 'v3', 'v4'];
    for (const [index, name] of versions.entries()) {
      replace('a/realm.yaml', named(name));
      await look();
      await expectServed(versions.slice(0, index));
    }
  });

  it('is not served from a new file that is still being written', async () => {
    const { look, pathOf, replace, expectServed } = await watching();
    replace('a/realm.yaml', 'version: 1\nname: half');
    for (const more of ['-and', '-the', '-rest']) {
      await look();
      appendFileSync(pathOf('a/realm.yaml'), more);
    }
    await look();
    await look();
    await expectServed(['half-and-the-rest']);
  });

  it('is not served with another file that has begun to be written since', async () => {
    const { realms, look, pathOf, replace, expectServed } = await watching();
    replace('a/realm.yaml', named('v1'));
    await look();
    writeFileSync(pathOf('a/users.yaml'), '- username: alice');
    replace('b/realm.yaml', named('b1'));
    await look();
    appendFileSync(pathOf('a/users.yaml'), '\n  enabled: false\n');
    await look();
    await expectServed(['b1']);
    await look();
    await expectServed(['b1', 'v1']);
    expect(realms.get('a').users.get('alice').enabled).toBe(false);
  });

  it("never goes back to a version from before the node's own edit", async () => {
    const { watcher, look, replace, expectServed } = await watching();
    replace('a/realm.yaml', named('v1'));
    await look();
    replace('a/realm.yaml', named('v2'));
    await watcher.reload('a');
    await look();
    await watcher.reload('a');
    await expectServed(['v2', 'v2']);
  });

  it('holds up no other realm while it loads', async () => {
    const { look, replace, expectServed } = await watching(({ id }) =>
      id === 'a' ? new Promise(() => {}) : Promise.resolve(),
    );
    replace('a/realm.yaml', named('v1'));
    replace('b/realm.yaml', named('b1'));
    await look();
    await look();
    await expectServed(['b1']);
  });
});
