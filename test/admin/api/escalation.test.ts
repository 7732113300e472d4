import { X509Certificate } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE } from '../../support/broker.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { json, startMockServer } from '../../support/mock-server.ts';
import { freePort } from '../../support/ports.ts';
import { adminFile } from '../console/console.ts';
import { clientOf, startAdmin } from './client.ts';

const TEAM_TOKEN = 'the-token-of-the-team-and-no-other';
const WSFED_METADATA = '/FederationMetadata/2007-06/FederationMetadata.xml';
const REFUSED = {
  saml: 'by SAML metadata',
  wsfed: 'by WS-Federation metadata',
  oidc: "by OpenID Connect's endpoints",
  oauth2: 'by OAuth 2.0',
  down: 'by an issuer whose keys cannot be had',
  mirrored: 'by a copy of its keys on another server',
  pinned: 'by its certificate, under another name',
  proxied: 'by OAuth 2.0 through a proxy',
  deep: 'through two other realms',
};
const ALLOWED = {
  namesake: 'has the path of a trusted IdP with other keys',
  client: "trusts the admins' realm",
};

describe("an editor of a realm that the admins' realm trusts under another spelling", () => {
  let team;

  beforeAll(async () => {
    const port = await freePort();
    const url = `http://localhost:${port}`;
    const at = (realm, path) => `http://127.0.0.1:${port}/realms/${realm}${path}`;
    const [pinned, stranger] = [newKeyPair({ type: 'P-256' }), newKeyPair({ type: 'P-256' })];
    const strangersKey = new X509Certificate(stranger.certificate).publicKey;
    const other = await startMockServer({
      '/keys': async () => json(await (await fetch(at('mirrored', '/oidc/jwks'))).json()),
      '/realms/namesake/keys': () => json({ keys: [strangersKey.export({ format: 'jwk' })] }),
    });
    const oidc = (id, base, jwksUrl) => ({
      id,
      protocol: 'oidc',
      clientId: 'staff',
      issuer: `${base}/issuer`,
      authorizationUrl: `${base}/authorize`,
      tokenUrl: `${base}/token`,
      jwksUrl,
    });
    const oauth2 = (id, base) => ({
      id,
      protocol: 'oauth2',
      clientId: 'staff',
      authorizationUrl: `${base}/authorize`,
      tokenUrl: `${base}/token`,
      profileUrl: `${base}/userinfo`,
    });
    const saml = (id) => ({ id, protocol: 'saml', metadata: at(id, '/saml/metadata') });
    const trustedIdps = [
      saml('saml'),
      { id: 'wsfed', protocol: 'wsfed', metadata: at('wsfed', WSFED_METADATA) },
      oidc('oidc', at('oidc', '/oidc'), at('oidc', '/oidc/jwks')),
      oauth2('oauth2', at('oauth2', '/oidc')),
      { id: 'down', protocol: 'oidc', clientId: 'staff', issuer: `${other.url}/realms/down/oidc` },
      oidc('mirrored', other.url, `${other.url}/keys`),
      {
        id: 'pinned',
        protocol: 'wsfed',
        entityId: 'urn:test:somebody',
        signInUrl: other.url,
        certificates: [pinned.certificateFile],
      },
      oauth2('proxied', `${other.url}/sso`),
      saml('first'),
      oidc('namesake', `${other.url}/realms/namesake`, `${other.url}/realms/namesake/keys`),
    ];
    const settings = {
      pinned: { keys: { signing: { key: pinned.keyFile, certificate: pinned.certificateFile } } },
      proxied: {
        applications: [
          {
            id: 'staff',
            protocol: 'oidc',
            replyUrls: [`${url}/realms/staff/trusted-idps/proxied/callback`],
          },
        ],
      },
      client: { trustedIdps: [saml('staff')] },
    };
    const edited = Object.keys({ ...REFUSED, ...ALLOWED });
    await startAdmin({
      port,
      url,
      realms: {
        ...Object.fromEntries(edited.map((id) => [id, { users: [ALICE], ...settings[id] }])),
        staff: { trustedIdps },
        first: { trustedIdps: [oauth2('second', at('second', '/oidc'))] },
        second: { trustedIdps: [saml('deep'), saml('first')] },
      },
      files: {
        'admin.yaml': adminFile(
          { realm: 'staff', allow: 'subject.endsWith(":alice")', role: 'editor' },
          { name: 'team', token: '${TEAM_TOKEN}', role: 'editor', realms: edited },
        ),
      },
      env: { TEAM_TOKEN },
    });
    team = clientOf({ url: `http://127.0.0.1:${port}` }, TEAM_TOKEN);
  });

  const reset = (realm) => team.change(`/realms/${realm}/users/alice`, { password: 'mine now' });

  it.each(Object.entries(REFUSED))('cannot reset a password in %s, trusted %s', async (realm) => {
    expect((await reset(realm)).body).toMatchObject({ status: 403, code: 'admin_forbidden' });
  });

  it.each(Object.entries(ALLOWED))('can in %s, which only %s', async (realm) => {
    const { status, text } = await reset(realm);
    expect(status, text).toBe(200);
  });

  it.each(['../staff/logo.png', '\ud800/../../staff/logo.png', '$${A}/../../staff/logo.png'])(
    "cannot have another realm's file served as %j",
    async (logo) => {
      const { status, text } = await team.change('/realms/namesake/settings', { logo });
      expect(status).toBe(422);
      expect(text).not.toContain('no such file');
    },
  );
});
