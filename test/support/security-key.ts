import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';

// An authenticator and its browser, written from WebAuthn 3 and not with the broker's library.
// Chromium's own is used for what works. This one can also be made to do wrong.

const [PRESENT, VERIFIED, WITH_KEY] = [0x01, 0x04, 0x40];
const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
const encoded = (bytes) => Buffer.from(bytes).toString('base64url');

function cbor(value) {
  const head = (major, n) => Buffer.from(n < 24 ? [(major << 5) | n] : [(major << 5) | 24, n]);
  if (typeof value === 'number') return value < 0 ? head(1, -1 - value) : head(0, value);
  if (typeof value === 'string') return Buffer.concat([head(3, value.length), Buffer.from(value)]);
  if (Buffer.isBuffer(value)) return Buffer.concat([head(2, value.length), value]);
  if (Array.isArray(value)) return Buffer.concat([head(4, value.length), ...value.map(cbor)]);
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Buffer.concat([head(5, entries.length), ...entries.flat().map(cbor)]);
}

export function ceremonyOf(page) {
  const form = page.$('form[data-ceremony]');
  if (form.length === 0) throw new Error(`there is no ceremony at ${page.url}: ${page.text}`);
  return { action: form.attr('action'), ...JSON.parse(form.attr('data-ceremony')) };
}

export class SecurityKey {
  id = randomBytes(16);
  keys = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  counter = 0;

  /** Sends the page's form with an answer. `twist` overrides what an honest browser would say. */
  use(browser, page, twist = {}, fields = {}) {
    const answer = this.answer(page, twist);
    return browser.submit(page, { answer, ...fields }, { action: ceremonyOf(page).action });
  }

  answer(page, twist = {}) {
    const { call, publicKey } = ceremonyOf(page);
    const {
      origin = new URL(page.url).origin,
      rpId = publicKey.rpId ?? publicKey.rp.id,
      challenge = publicKey.challenge,
      flags = PRESENT | VERIFIED,
      counter = ++this.counter,
    } = twist;
    const clientData = Buffer.from(JSON.stringify({ type: `webauthn.${call}`, challenge, origin }));
    const head = Buffer.concat([sha256(rpId), Buffer.alloc(5)]);
    head[32] = flags | (call === 'create' ? WITH_KEY : 0);
    head.writeUInt32BE(counter, 33);
    const parts =
      call === 'create' ? this.made(head, publicKey, twist) : this.signed(head, clientData, twist);
    const response = { clientDataJSON: encoded(clientData), ...parts };
    const id = encoded(this.id);
    return JSON.stringify({ id, rawId: id, type: 'public-key', response });
  }

  made(head, { user }, { fmt = 'none', attStmt = {} }) {
    this.userHandle = user.id;
    const { x, y } = this.keys.publicKey.export({ format: 'jwk' });
    const [left, right] = [x, y].map((one) => Buffer.from(one, 'base64url'));
    const key = cbor(new Map([1, 3, -1, -2, -3].map((at, n) => [at, [2, -7, 1, left, right][n]])));
    const authData = Buffer.concat([head, Buffer.alloc(17), Buffer.from([16]), this.id, key]);
    return { attestationObject: encoded(cbor({ fmt, attStmt, authData })), transports: ['usb'] };
  }

  signed(head, clientData, { userHandle = this.userHandle, key = this.keys.privateKey }) {
    const signature = sign('sha256', Buffer.concat([head, sha256(clientData)]), key);
    return { authenticatorData: encoded(head), signature: encoded(signature), userHandle };
  }
}
