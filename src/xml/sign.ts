import { createHash, type KeyObject, type X509Certificate } from 'node:crypto';
import {
  algorithmFor,
  DIGESTS,
  ENVELOPED,
  EXCLUSIVE_C14N,
  type Hash,
  signText,
} from './algorithms.js';
import { element, type Markup, xmlns } from './builder.js';
import { canonicalize } from './parse.js';

export interface Signer {
  readonly privateKey: KeyObject;
  readonly certificate: X509Certificate;
  readonly hash?: Hash;
}

/**
 * Gives an element an enveloped signature. `build` makes the element, whose id is `id`, and puts
 * the signature where its schema wants it.
 */
export function signed(id: string, signer: Signer, build: (signature?: Markup) => Markup): Markup {
  const { privateKey, certificate, hash = 'sha256' } = signer;
  const digest = createHash(hash).update(canonicalize(build())).digest('base64');
  const signedInfo = element(
    'ds:SignedInfo',
    xmlns('ds'),
    element('ds:CanonicalizationMethod', { Algorithm: EXCLUSIVE_C14N }),
    element('ds:SignatureMethod', { Algorithm: algorithmFor(privateKey, hash).uri }),
    element(
      'ds:Reference',
      { URI: `#${id}` },
      element(
        'ds:Transforms',
        {},
        element('ds:Transform', { Algorithm: ENVELOPED }),
        element('ds:Transform', { Algorithm: EXCLUSIVE_C14N }),
      ),
      element('ds:DigestMethod', { Algorithm: DIGESTS[hash] }),
      element('ds:DigestValue', {}, digest),
    ),
  );
  const value = element(
    'ds:SignatureValue',
    {},
    signText(canonicalize(signedInfo), privateKey, hash),
  );
  return build(element('ds:Signature', xmlns('ds'), signedInfo, value, keyInfo(certificate)));
}

export function keyInfo(certificate: X509Certificate): Markup {
  const encoded = element('ds:X509Certificate', {}, certificate.raw.toString('base64'));
  return element('ds:KeyInfo', xmlns('ds'), element('ds:X509Data', {}, encoded));
}
