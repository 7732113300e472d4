import { SignJWT } from 'jose';
import { expect } from 'vitest';
import { entry, groupDn, startSlapd, SUFFIX, userDn } from '../../interop/slapd.ts';
import { code, SECRET } from '../../support/authenticator.ts';
import { PASSWORD } from '../../support/broker.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { json } from '../../support/mock-server.ts';
import { certify, newAuthority } from '../../support/pki.ts';
import { addPasskey, atAccount } from '../../support/self-service.ts';
import { basic, REALM } from '../../support/sts.ts';
import { oauth2Idp, oidcIdp, samlIdp } from '../../support/upstreams.ts';
import { mockKerberos } from './mock-kerberos.ts';
import { STARTS } from './routes.ts';

// Each way to be a user. `realm` is what it needs of the realm file, `signIn` starts a session, and
// `credential` gives the headers by which a program proves the same user to the STS.

const once = (make) => {
  let made;
  return () => (made ??= make());
};

async function signIn(stage, whr, answer = (page) => page) {
  const page = await answer(await stage.browser.open(STARTS.wsfed(stage, { whr })));
  expect(page.arrived, page.text).toBe(true);
}

const withPassword = (name) => ({
  signIn: (stage) => signIn(stage, 'local', (page) => stage.browser.signIn(page, name)),
  credential: () => ({ authorization: basic(name) }),
});

const withCode = (name) => ({
  signIn: (stage) =>
    signIn(stage, 'local', async (page) =>
      stage.browser.submit(await stage.browser.signIn(page, name), { code: code() }),
    ),
});

const EXEMPT_SHOP = { users: { shop: { requireTotp: false } } };

const withHeaders = (action, credential) => ({
  credential,
  signIn: (stage) =>
    signIn(stage, 'local', async (page) =>
      stage.browser.submit(page, {}, { action, headers: await credential() }),
    ),
});

const through = (idp, next) => ({
  realm: { trustedIdps: { partner: idp.settings } },
  signIn(stage) {
    idp.next = next;
    return signIn(stage, 'partner');
  },
});

export const PARTNER_TENANT = '11111111-1111-1111-1111-111111111111';

export const pki = once(() => {
  const root = newAuthority('Root');
  const issuing = newAuthority('Issuing', root);
  const alice = certify(issuing, { subject: '/OU=shop/CN=alice' });
  return { root, issuing, alice, other: newAuthority('Other'), spare: newKeyPair() };
});

const shown = () => ({ 'Client-Cert': pki().alice.base64 });

/** The programs that a user needs. */
export const TOOLS = { ldap: ['slapd'], 'ldap and code': ['slapd'] };

export const USERS = {
  password: () => withPassword('alice'),

  /** Her client takes its codes at a port on loopback. */
  native: () => ({ ...withPassword('alice'), isNative: true }),

  code: () => ({
    realm: { users: { alice: { totpSecret: SECRET, requireTotp: true } } },
    ...withCode('alice'),
  }),

  passkey: () => ({
    realm: { account: { passkeys: true } },
    async signIn(stage) {
      const { key } = await addPasskey(stage.url, (await atAccount(stage.url, 'alice')).browser);
      await signIn(stage, 'local', (page) => key.use(stage.browser, page));
    },
  }),

  'ldap and code': async () => ({
    realm: { ...(await USERS.ldap()).realm, requireTotp: true, ...EXEMPT_SHOP },
    ...withCode('dave'),
  }),

  pinned: () => ({
    realm: { users: { alice: { certificates: [pki().alice.certificateFile] } } },
    credential: shown,
  }),

  certificate: () => ({
    realm: {
      clientCertificates: {
        certificates: [pki().root.certificateFile],
        intermediates: [pki().issuing.certificateFile],
        username: 'claims.cn',
      },
    },
    ...withHeaders('certificate', shown),
  }),

  kerberos: once(() => {
    const { settings, headers } = mockKerberos();
    return { realm: { kerberos: settings }, ...withHeaders('kerberos', headers) };
  }),

  ldap: once(async () => {
    const unit = (ou) => entry(`ou=${ou},${SUFFIX}`, { objectClass: 'organizationalUnit', ou });
    const group = (cn, member) => entry(groupDn(cn), { objectClass: 'groupOfNames', cn, member });
    const dave = { objectClass: 'inetOrgPerson', cn: 'dave', uid: 'dave', sn: 'Lister' };
    const { url } = await startSlapd(pki().spare, [
      entry(SUFFIX, { objectClass: 'domain', dc: 'example' }),
      ...['people', 'groups'].map(unit),
      entry(userDn('dave'), {
        ...dave,
        title: 'Admin',
        description: SECRET,
        userPassword: PASSWORD,
      }),
      group('Crew', userDn('dave')),
      group('Fleet', groupDn('Crew')),
    ]);
    const ldap = {
      type: 'ldap',
      urls: [url],
      bindDn: `cn=admin,${SUFFIX}`,
      bindPassword: 'admin-password',
      baseDn: SUFFIX,
      claims: { role: 'title' },
      groups: { from: 'search', nested: true },
    };
    return { realm: { directories: { ldap } }, ...withPassword('dave') };
  }),

  oidc: once(async () => {
    const idp = await oidcIdp({ id: 'partner', claims: ['email', 'role'] });
    const said = {
      email: 'carol@partner.example',
      role: 'Admin',
      hd: 'partner.example',
      tid: PARTNER_TENANT,
      acr: 'gold',
      also: 'silver',
      account: 'alice',
      checked: 'false',
    };
    const jwt = () =>
      new SignJWT({ ...said, iss: idp.url, sub: 'carol', aud: REALM, jti: crypto.randomUUID() })
        .setProtectedHeader({ alg: 'RS256' })
        .setIssuedAt()
        .setExpirationTime('1h')
        .sign(idp.key.privateKey);
    return {
      ...through(idp, { idToken: said }),
      credential: async () => ({ authorization: `Bearer ${await jwt()}` }),
    };
  }),

  saml: once(async () => {
    const idp = await samlIdp();
    idp.settings = {
      protocol: 'saml',
      entityId: idp.entityId,
      signInUrl: `${idp.url}/sso`,
      certificates: [idp.key.certificateFile],
    };
    return through(idp);
  }),

  oauth2: once(async () => {
    const idp = await oauth2Idp({ id: 'partner', organizations: ['acme'] });
    idp.routes['/profile/orgs'] = () => json([{ login: 'acme' }]);
    idp.routes['/profile/teams'] = () => json([]);
    return through(idp);
  }),
};
