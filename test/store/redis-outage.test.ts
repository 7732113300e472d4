import { describe, expect, it } from 'vitest';
import { ALICE, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { freePort } from '../support/ports.ts';
import { startRedis } from '../support/redis.ts';
import { lacks } from '../support/tools.ts';
import { wsFedApplication } from '../support/applications.ts';

describe.skipIf(lacks('redis-server'))('without its Redis', () => {
  it('the broker starts, answers 503, and recovers each time that Redis returns or wakes', async () => {
    const [port, wiki] = [await freePort(), wsFedApplication()];
    const broker = await startBroker({
      realms: { acme: { users: [ALICE], applications: [wiki.settings] } },
      redis: { url: `redis://:Hush@127.0.0.1:${port}` },
    });
    const statusOf = async (path) => (await fetch(broker.url + path)).status;
    const start = await wiki.start(broker.realm('acme'));

    const expectOutage = async () => {
      expect(await new Browser().open(start)).toMatchObject({
        status: 503,
        code: 'store_unavailable',
      });
      expect([await statusOf('/healthz'), await statusOf('/readyz')]).toEqual([200, 503]);
    };
    const expectRecovery = async () => {
      const redis = await startRedis({ port, args: ['--requirepass', 'Hush'] });
      await expect.poll(() => statusOf('/readyz'), { timeout: 20_000 }).toBe(200);
      const browser = new Browser();
      expect((await browser.signIn(await browser.open(start))).params.wresult).toContain('alice');
      return redis;
    };

    await expectOutage();
    await (await expectRecovery()).stop();
    await expectOutage();
    const { pid } = await expectRecovery();
    process.kill(pid, 'SIGSTOP');
    await expectOutage();
    process.kill(pid, 'SIGCONT');
    await expect.poll(() => statusOf('/readyz'), { timeout: 20_000 }).toBe(200);
    expect(broker.output.join('\n')).not.toContain('Hush');
  });
});
