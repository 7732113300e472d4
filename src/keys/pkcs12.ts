import { createPrivateKey, X509Certificate } from 'node:crypto';
import forge from 'node-forge';
import { type KeyPair, keyPairIn } from './key-pair.js';

const { asn1, pkcs12, pki, util } = forge;

/** The one key in a .p12 or .pfx file, with its certificate. */
export function readPkcs12(bytes: Buffer, password: string): KeyPair {
  const bags = open(bytes, password).safeContents.flatMap(({ safeBags }) => safeBags);
  const ofType = (...names: string[]): forge.pkcs12.Bag[] =>
    bags.filter(({ type }) => names.some((name) => pki.oids[name] === type));
  const keys = ofType('keyBag', 'pkcs8ShroudedKeyBag');
  const [bag] = keys;
  if (!bag || keys.length > 1) throw new Error(`it holds ${keys.length} private keys, not one`);
  // forge decodes RSA only, and leaves any other key or certificate as ASN.1.
  const key = der(bag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(bag.key)) : bag.asn1);
  const chain = ofType('certBag').map(
    (one) => new X509Certificate(der(one.cert ? pki.certificateToAsn1(one.cert) : one.asn1)),
  );
  return keyPairIn(createPrivateKey({ key, format: 'der', type: 'pkcs8' }), chain);
}

function open(bytes: Buffer, password: string): forge.pkcs12.Pkcs12Pfx {
  const parse = (): forge.asn1.Asn1 => asn1.fromDer(bytes.toString('binary'));
  try {
    return pkcs12.pkcs12FromAsn1(parse(), password);
  } catch (error) {
    if (!(error as Error).message.includes('MAC could not be verified')) {
      try {
        // PBES2 takes the password as UTF-8, where the MAC takes UTF-16, and forge has one password
        // for both. So the file is read again without its MAC, which did not fail.
        const pfx = parse();
        pfx.value = pfx.value.slice(0, 2);
        return pkcs12.pkcs12FromAsn1(pfx, util.encodeUtf8(password));
      } catch {
        throw new Error('it is not a PKCS#12 file that can be read; for PEM, add --cert');
      }
    }
    throw new Error('the password is wrong, or the file is damaged');
  }
}

const der = (value: forge.asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'binary');
