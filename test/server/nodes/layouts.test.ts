import { describe, expect, it, vi } from 'vitest';
import { ALICE, crossrealm, realmsFolder, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { oneOfEachApplication, outcomeOf, settingsOf, visit } from '../../support/outcomes.ts';
import { PERSISTENT, startCluster, startRedis, startSentinel } from '../../support/redis.ts';
import { lacks } from '../../support/tools.ts';
import { untilReady } from './nodes.ts';

const applications = oneOfEachApplication();
const realms = { acme: { users: [ALICE], applications: settingsOf(applications) } };
const PATIENTLY = { timeout: 40_000 };

const secured = () => ({
  password: 'Hush:@/#%+?',
  tls: newKeyPair({ type: 'P-256', altName: 'IP:127.0.0.1' }),
});

/** Signs alice in, and gives a check that her session opens every application. */
async function signIn(broker) {
  const [realm, browser] = [broker.realm('acme'), new Browser()];
  const page = await visit(applications.wsfed, realm, {}, browser);
  expect(outcomeOf(await browser.signIn(page))).toBe('token');
  return async () => {
    for (const application of Object.values(applications)) {
      const reply = await visit(application, realm, {}, browser);
      expect((await application.accept(realm, reply)).subject).toBe('alice');
    }
  };
}

describe.skipIf(lacks('redis-server', 'xmlsec1', 'openssl'))('with TLS and passwords', () => {
  it('one Redis holds sessions', async () => {
    const expectSession = await signIn(
      await startBroker({ realms, redis: await startRedis(secured()) }),
    );
    await expectSession();
  });

  it('a wrong password stops the start, and is not shown', async () => {
    const { url } = await startRedis(secured());
    const { status, stdout, stderr } = crossrealm(
      ['serve', '--redis', url.replace('Hush', 'Hush-wrong')],
      { cwd: realmsFolder(realms) },
    );
    expect(status).toBe(1);
    expect(stderr).toContain('Redis refuses what --redis says: WRONGPASS');
    expect(stdout + stderr).not.toContain('Hush');
  });

  it("sessions outlast the death of Sentinel's master", async () => {
    const redis = await startSentinel({ ...secured(), sentinelPassword: 'Other' });
    const broker = await startBroker({ realms, redis });
    const expectSession = await signIn(broker);
    // The replica gets writes in their order, so it has the session once it has this.
    await redis.master.ask('set', 'copied', 'yes');
    await expect.poll(() => redis.replica.ask('get', 'copied'), PATIENTLY).toBe('yes');

    await redis.master.stop('SIGKILL');
    await expect.poll(async () => (await redis.replica.ask('role'))[0], PATIENTLY).toBe('master');
    // Sentinel drops the new master's clients, and announces it only later, so service may flicker.
    await vi.waitFor(() => signIn(broker).then(expectSession), { ...PATIENTLY, interval: 200 });
  });

  it('a cluster of three is unready without one of them, and resumes with its sessions', async () => {
    const redis = await startCluster({ ...secured(), args: PERSISTENT });
    const broker = await startBroker({ realms, redis });
    const expectSession = await signIn(broker);
    await expectSession();

    await redis.nodes[1].stop('SIGKILL');
    expect((await fetch(`${broker.url}/readyz`)).status).toBe(503);
    await redis.nodes[1].restart();
    await untilReady(broker);
    await expectSession();
  });
});
