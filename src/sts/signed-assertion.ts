import { Refusal } from '../errors/refusal.js';
import type { Element } from '../xml/element.js';
import type { Document } from '../xml/parse.js';
import { isSigned, type Trust, verifySigned } from '../xml/verify.js';
import { readSaml1 } from './formats/saml1-reader.js';
import { readSaml2 } from './formats/saml2-reader.js';
import type { Token } from './token.js';

export interface SignedAssertion {
  readonly token: Token;
  /** The SAML response around the assertion, if its own signature covers it. */
  readonly response?: Element;
}

const isAssertion = (element: Element): boolean =>
  element.is('saml:Assertion', 'saml1:Assertion', 'saml:EncryptedAssertion');

/** The message's only assertion, wherever it stands. A second one, even nested, is refused. */
export function soleAssertion(root: Element): Element {
  const assertions = root.flatten().filter(isAssertion);
  const [assertion] = assertions;
  if (assertion && assertions.length === 1) return assertion;
  throw new Refusal('token_ambiguous', `${root.name} holds ${assertions.length} assertions`);
}

export function readAssertion(assertion: Element): Token {
  if (assertion.is('saml:EncryptedAssertion')) throw assertion.malformed('cannot be read');
  return assertion.is('saml1:Assertion') ? readSaml1(assertion) : readSaml2(assertion);
}

/**
 * Reads the assertion from the bytes that a signature covers: its own, or that of the SAML
 * response around it. Where both are signed, both signatures must hold.
 */
export async function verifyAssertion(document: Document, trust: Trust): Promise<SignedAssertion> {
  const { root } = document;
  const assertion = soleAssertion(root);
  const inResponse = root.is('samlp:Response');
  if (inResponse && !root.children.includes(assertion)) {
    throw new Refusal('signature_misplaced', 'the assertion is not a child of the response');
  }
  const response =
    inResponse && isSigned(root) ? (await verifySigned(document, root, trust)).root : undefined;
  const covered =
    response && !isSigned(assertion)
      ? soleAssertion(response)
      : (await verifySigned(document, assertion, trust)).root;
  return { token: readAssertion(covered), response };
}
