import { X509Certificate } from 'node:crypto';
import { CompactEncrypt, importJWK, UnsecuredJWT } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../support/applications.ts';
import { saml1Assertion, saml2Assertion, samlResponse } from '../support/assertions.ts';
import { startBroker } from '../support/broker.ts';
import { encryptedAssertion, encryptXml } from '../support/encryption.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { settingsOf, visit } from '../support/outcomes.ts';
import { lacks } from '../support/tools.ts';
import { oidcIdp, samlIdp, wsFedIdp } from '../support/upstreams.ts';
import { publishedCertificate } from '../support/xmlsec.ts';

const application = oidcApplication();

describe.skipIf(lacks('xmlsec1'))('an encrypted token from a trusted IdP', () => {
  let broker, realm, idps, certificate, stranger;

  beforeAll(async () => {
    const more = { requireEncryption: true, key: newKeyPair() };
    idps = { saml: await samlIdp(more), wsfed: await wsFedIdp(more), oidc: await oidcIdp(more) };
    broker = await startBroker({
      realms: { acme: { applications: [application.settings], trustedIdps: settingsOf(idps) } },
    });
    realm = broker.realm('acme');
    certificate = await publishedCertificate(
      `${realm}/trusted-idps/saml-idp/metadata`,
      'encryption',
    );
    stranger = newKeyPair();
  });

  function signIn(protocol, next) {
    idps[protocol].next = next;
    return visit(application, realm, { whr: `${protocol}-idp` });
  }

  /** `write` makes the content of the response from the facts of the login. */
  function samlSignIn(write, responseKey) {
    const tamper = (_xml, facts) => {
      const { issuer, inResponseTo, recipient: destination } = facts;
      return samlResponse(write(facts), { issuer, inResponseTo, destination, key: responseKey });
    };
    return signIn('saml', { tamper });
  }

  const xmlEntrances = {
    saml: (seal) => samlSignIn((facts) => encryptedAssertion(seal(facts, saml2Assertion))),
    wsfed: (seal) => signIn('wsfed', { write: (facts) => seal(facts, saml1Assertion) }),
  };

  const subjectOf = async (reply) => (await application.accept(realm, await reply)).subject;

  describe.each(Object.keys(xmlEntrances))('over %s', (protocol) => {
    const send = xmlEntrances[protocol];

    it.each(['aes128-gcm', 'aes256-gcm', 'aes128-cbc', 'aes256-cbc'])(
      'is read with %s',
      async (cipher) => {
        const reply = send((facts, write) => encryptXml(write(facts), certificate, { cipher }));
        expect(await subjectOf(reply)).toBe(`${protocol}-idp:carol`);
      },
    );

    it.each([
      ['RSA 1.5', { transport: 'rsa-1_5' }],
      ['Triple DES', { cipher: 'tripledes-cbc' }],
    ])('is refused with %s', async (_name, options) => {
      const page = await send((facts, write) => encryptXml(write(facts), certificate, options));
      expect(page).toMatchObject({ status: 400, code: 'algorithm_unsupported' });
    });

    it('is refused when it is encrypted but unsigned', async () => {
      const page = await send((facts, write) =>
        encryptXml(write({ ...facts, key: undefined }), certificate),
      );
      expect(page).toMatchObject({ status: 400, code: 'decryption_failed' });
      expect((await broker.logged({ reference: page.reference })).detail).toContain(
        'signature_missing',
      );
    });

    it('fails alike for a wrong key, bad padding, bad XML and a bad signature', async () => {
      const cbc = (xml, recipient = certificate) =>
        encryptXml(xml, recipient, { cipher: 'aes128-cbc' });
      const flipped = (xml, position, mask) =>
        xml.replace(/[^>]+(?=<\/CipherValue><\/CipherData><\/EncryptedData>)/, (value) => {
          const bytes = Buffer.from(value, 'base64');
          bytes[(bytes.length + position) % bytes.length] ^= mask;
          return bytes.toString('base64');
        });
      const seals = [
        (facts, write) => cbc(write(facts), stranger.certificate),
        (facts, write) => flipped(cbc(write(facts)), -17, 0x80),
        (facts, write) => flipped(cbc(write(facts)), 1, 0x40),
        (facts, write) => cbc(write(facts).replaceAll('>carol<', '>admin<')),
        (facts, write) => cbc(write({ ...facts, key: stranger })),
      ];
      const answers = new Set();
      for (const seal of seals) {
        const { status, html, reference, code } = await send(seal);
        expect(code).toBe('decryption_failed');
        answers.add(status + html.replaceAll(reference, '').replaceAll(/(\/|%3D)[\w-]{32}"/g, ''));
      }
      expect(answers.size).toBe(1);
    });

    it('passes the same rules as a plain one', async () => {
      const page = await send((facts, write) =>
        encryptXml(write({ ...facts, audience: 'urn:other' }), certificate),
      );
      expect(page).toMatchObject({ status: 400, code: 'audience_mismatch' });
    });
  });

  it.each(['saml', 'wsfed', 'oidc'])(
    'must be encrypted over %s where the realm says so',
    async (protocol) => {
      expect(await signIn(protocol)).toMatchObject({ status: 400, code: 'encryption_missing' });
    },
  );

  it('may be unsigned inside a signed response, and use a prefix that the response declares', async () => {
    const write = (facts) => {
      const assertion = saml2Assertion({ ...facts, key: undefined }).replace(
        / xmlns:saml="[^"]+"/,
        '',
      );
      return encryptedAssertion(encryptXml(assertion, certificate));
    };
    expect(await subjectOf(samlSignIn(write, idps.saml.key))).toBe('saml-idp:carol');
  });

  it('may have its key beside the data, as Okta sends it', async () => {
    const write = (facts) => {
      const data = encryptXml(saml2Assertion(facts), certificate);
      const [key] = /<EncryptedKey.*<\/EncryptedKey>/s.exec(data);
      return encryptedAssertion(data.replace(key, '<RetrievalMethod URI="#key"/>') + key);
    };
    expect(await subjectOf(samlSignIn(write))).toBe('saml-idp:carol');
  });

  it('is refused beside a plain assertion', async () => {
    const write = (facts) =>
      encryptedAssertion(encryptXml(saml2Assertion(facts), certificate)) + saml2Assertion(facts);
    expect(await samlSignIn(write)).toMatchObject({ status: 400, code: 'token_ambiguous' });
  });

  it('is refused when it opens to two assertions', async () => {
    const write = (facts) =>
      encryptedAssertion(encryptXml(saml2Assertion(facts) + saml2Assertion(facts), certificate));
    expect(await samlSignIn(write)).toMatchObject({ status: 400, code: 'decryption_failed' });
  });

  describe('over OpenID Connect', () => {
    async function jwe(jwt, key) {
      const { keys } = await (await fetch(`${realm}/trusted-idps/oidc-idp/metadata`)).json();
      expect(keys[0]).not.toHaveProperty('d');
      const header = { alg: 'RSA-OAEP', enc: 'A128CBC-HS256', cty: 'JWT' };
      return new CompactEncrypt(Buffer.from(jwt))
        .setProtectedHeader(header)
        .encrypt(key ?? (await importJWK(keys[0], header.alg)));
    }

    it('is read with the published key', async () => {
      expect(await subjectOf(signIn('oidc', { tamper: (jwt) => jwe(jwt) }))).toBe('oidc-idp:carol');
    });

    it('is refused when it is encrypted but unsigned', async () => {
      const page = await signIn('oidc', {
        tamper: (_jwt, payload) => jwe(new UnsecuredJWT(payload).encode()),
      });
      expect(page).toMatchObject({ status: 400, code: 'signature_missing' });
    });

    it('is refused when it is encrypted for another key', async () => {
      const page = await signIn('oidc', {
        tamper: (jwt) => jwe(jwt, new X509Certificate(stranger.certificate).publicKey),
      });
      expect(page).toMatchObject({ status: 400, code: 'decryption_failed' });
    });
  });
});
