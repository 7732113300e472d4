import { X509Certificate } from 'node:crypto';
import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { BlockList, connect } from 'node:net';
import { pipeline } from 'node:stream';
import { afterEach, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { download } from '../../../src/base/http/outbound.ts';
import { isPublicAddress } from '../../../src/base/http/public-address.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { startMockServer } from '../../support/mock-server.ts';
import { atEnd } from '../../support/scratch.ts';
import { startTlsFront } from '../../support/tls-front.ts';

describe('an address', () => {
  it.each(
    `0.0.0.0 10.1.2.3 100.64.0.1 100.127.255.255 127.9.9.9 169.254.0.1 172.16.0.1 172.31.255.255
     192.0.0.8 192.168.1.1 198.19.0.1 224.0.0.1 255.255.255.255 :: ::1 ::10.0.0.1 ::ffff:10.0.0.1
     ::ffff:7f00:1 64:ff9b::a00:1 2001::1 2002:a00:1:: fc00::1 fd12::1 fe80::1 2a00::1%eth0 fec0::1
     ff02::1 0x7f.1 name.example`.split(/\s+/),
  )('%s is not public', (address) => expect(isPublicAddress(address)).toBe(false));

  it.each(['11.0.0.1', '100.128.0.1', '172.32.0.1', '223.255.255.1', '2a00::1', '2001:200::1'])(
    '%s is public',
    (address) => expect(isPublicAddress(address)).toBe(true),
  );
});

// Every name here stands for this file's own server on loopback.
describe('a call to public addresses only', () => {
  const HOST = 'client.example';
  const pair = newKeyPair({ type: 'P-256', altName: `DNS:${HOST},IP:127.0.0.1` });
  const tunnels = [];
  const { lookup } = dns;
  let site, port, proxy, lookups;

  const outcomeAt = (host, path = '/') =>
    download(`https://${host}:${port}${path}`, {
      onlyPublic: true,
      caCertificates: [new X509Certificate(pair.certificate)],
    }).then(String, ({ detail }) => detail);
  const passNextForPublic = () => vi.spyOn(BlockList.prototype, 'check').mockReturnValueOnce(false);
  const lookupsOfHost = () => lookups.mock.calls.filter(([host]) => host === HOST).length;

  beforeAll(async () => {
    site = await startMockServer({
      '/': () => ({ body: 'hello' }),
      '/away': () => ({ status: 302, headers: { location: `https://127.0.0.1:${port}/` } }),
    });
    ({ port } = await startTlsFront(pair, Number(new URL(site.url).port)));
    const server = createServer().on('connect', ({ url }, client) => {
      tunnels.push(url);
      atEnd(() => client.destroy());
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      pipeline(client, connect(port, '127.0.0.1'), client, () => {});
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    atEnd(() => server.close());
    proxy = `127.0.0.1:${server.address().port}`;
  });

  beforeEach(() => {
    for (const name of ['https_proxy', 'HTTPS_PROXY', 'no_proxy', 'NO_PROXY']) vi.stubEnv(name, '');
    lookups = vi
      .spyOn(dns, 'lookup')
      .mockImplementation((_host, ...rest) => lookup('127.0.0.1', ...rest));
  });

  afterEach(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
    tunnels.length = site.requests.length = 0;
  });

  it.each(['127.0.0.1', '2130706433', '[::ffff:127.0.0.1]', HOST])('refuses %s', async (host) => {
    expect(await outcomeAt(host)).toContain('is not a public address');
    expect(site.requests).toEqual([]);
  });

  it('refuses a name of which only one address is public', async () => {
    const one = { address: '127.0.0.1', family: 4 };
    lookups.mockImplementation((_host, _options, answer) => answer(null, [one, one]));
    passNextForPublic();
    expect(await outcomeAt(HOST)).toContain('is not a public address');
  });

  it('connects to the address that it checked, and asks DNS no second time', async () => {
    passNextForPublic();
    expect([await outcomeAt(HOST), lookupsOfHost()]).toEqual(['hello', 1]);
  });

  it('refuses a redirect to a private address', async () => {
    passNextForPublic();
    expect(await outcomeAt(HOST, '/away')).toContain('is not a public address');
    expect(site.requests.map(({ path }) => path)).toEqual(['/away']);
  });

  it('asks a proxy for the address that it checked, and for no private one', async () => {
    vi.stubEnv('HTTPS_PROXY', proxy);
    expect(await outcomeAt(HOST)).toContain('is not a public address');
    passNextForPublic();
    expect([await outcomeAt(HOST), tunnels]).toEqual(['hello', [`127.0.0.1:${port}`]]);
  });

  it('still holds the certificate to the name, behind a proxy', async () => {
    vi.stubEnv('HTTPS_PROXY', proxy);
    passNextForPublic();
    expect(await outcomeAt('other.example')).toContain('does not match');
  });
});
