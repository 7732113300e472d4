import { beforeAll, describe, expect, it, vi } from 'vitest';
import { stringify } from 'yaml';
import { startBroker } from '../support/broker.ts';
import { passTime } from '../support/clock.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { aggregate, entityOf } from '../support/metadata-documents.ts';
import { startMockServer } from '../support/mock-server.ts';
import { certify, newAuthority, revocationList, signedWith, SUBJECT } from '../support/pki.ts';
import { writeFiles } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';
import { oidcIdp, samlIdp } from '../support/upstreams.ts';
import { byHand, fetchesOf, realmWith, signIn } from './sign-in.ts';

const HOUR = 3_600_000;

describe.skipIf(lacks('xmlsec1'))('after an edit of its realm', () => {
  let broker, site, saml, neighbour, oidc, certified, signer, peers;

  const outcome = async (id) => {
    certified.next = { assertion: signedWith(signer) };
    return (await signIn(broker, id)).code;
  };
  const fetches = () => ({
    metadata: fetchesOf(site, '/all.xml'),
    discovery: fetchesOf(oidc, '/.well-known/openid-configuration'),
    keys: fetchesOf(oidc, '/jwks'),
    list: fetchesOf(site, '/ca.crl'),
  });
  const ONCE = { metadata: 1, discovery: 1, keys: 1, list: 1 };
  const loads = () => broker.log.filter(({ event }) => event === 'realm_loaded').length;

  /** Changes these settings of these peers. A peer that is `undefined` is removed. */
  async function edit(changes) {
    for (const [id, change] of Object.entries(changes))
      peers[id] = change && { ...peers[id], ...change };
    const realm = realmWith(Object.values(peers).filter(Boolean));
    const before = loads();
    writeFiles(broker.folder, { 'realms/acme/realm.yaml': stringify({ version: 1, ...realm }) });
    await vi.waitUntil(async () => (await passTime(400), loads() > before), 20_000);
  }

  beforeAll(async () => {
    const root = newAuthority('Root');
    signer = certify(root);
    saml = await samlIdp();
    neighbour = await samlIdp({ id: 'neighbour', key: saml.key });
    [oidc, certified] = [
      await oidcIdp({ id: 'oidc' }),
      await samlIdp({ id: 'certified', key: signer }),
    ];
    const [all, list] = [aggregate([entityOf(saml), entityOf(neighbour)]), revocationList(root)];
    site = await startMockServer({
      '/all.xml': () => ({ body: all }),
      '/ca.crl': () => ({ body: list }),
    });
    const member = (id, { entityId }) => ({
      id,
      protocol: 'saml',
      entityId,
      metadata: `${site.url}/all.xml`,
    });
    const ca = {
      certificates: [root.certificateFile],
      subject: SUBJECT,
      crls: [`${site.url}/ca.crl`],
    };
    peers = {
      saml: member('saml', saml),
      neighbour: member('neighbour', neighbour),
      oidc: oidc.settings,
      certified: byHand(certified, 'certified', { ca }),
    };
    broker = await startBroker({ realms: { acme: realmWith(Object.values(peers)) } });
    for (const id of ['saml', 'oidc', 'certified']) await outcome(id);
  });

  it('an unchanged peer keeps its metadata, discovery document, keys and revocation list', async () => {
    await edit({ saml: { name: 'Renamed' }, oidc: { name: 'Renamed too' } });
    for (const id of Object.keys(peers)) expect(await outcome(id), id).toBe('token');
    expect(fetches()).toEqual(ONCE);
  });

  it('they are fetched on schedule still, once each', async () => {
    await passTime(HOUR);
    await vi.waitFor(
      () => expect(fetches()).toEqual({ metadata: 2, discovery: 2, keys: 2, list: 2 }),
      20_000,
    );
  });

  it('a peer with another entity id waits for a new copy, and its neighbour does not', async () => {
    const newcomer = await samlIdp({ id: 'newcomer', key: saml.key });
    let answer;
    site.routes['/all.xml'] = () => new Promise((resolve) => (answer = resolve));
    await edit({ saml: { entityId: newcomer.entityId } });
    const waiting = outcome('saml');
    await vi.waitUntil(() => answer, 20_000);
    expect(await outcome('neighbour')).toBe('token');

    const body = aggregate([entityOf(newcomer), entityOf(neighbour)]);
    site.routes['/all.xml'] = () => ({ body });
    answer({ body });
    expect(await waiting).toBe('token');
  });

  it('a peer never gets a copy that its new settings would refuse', async () => {
    const other = newAuthority('Other');
    await edit({
      saml: { metadataCertificates: [newKeyPair({ type: 'P-256' }).certificateFile] },
      // The same address of discovery, whose document names another issuer.
      oidc: { issuer: `${peers.oidc.issuer}/` },
      certified: { ca: { ...peers.certified.ca, certificates: [other.certificateFile] } },
    });
    expect(await outcome('saml')).toBe('metadata_invalid');
    expect(await outcome('oidc')).toBe('metadata_invalid');
    expect(await outcome('certified')).toBe('revocation_unknown');
  });

  it('a document that no peer names is fetched no more', async () => {
    await edit({ saml: undefined, oidc: undefined, certified: undefined });
    const before = fetches();
    await passTime(HOUR);
    await vi.waitUntil(() => fetches().metadata > before.metadata, 20_000);
    await outcome('neighbour');
    expect(fetches()).toEqual({ ...before, metadata: before.metadata + 1 });
  });
});
