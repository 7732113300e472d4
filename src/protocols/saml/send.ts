import { deflateRawSync } from 'node:zlib';
import { type Fields, presentFields } from '../../base/http/addresses.js';
import { type Answer, redirect } from '../../base/http/answer.js';
import { handOver, type Site } from '../../base/http/pages.js';
import { formatInstant } from '../../base/text/time.js';
import { algorithmFor, signText } from '../../base/xml/algorithms.js';
import {
  type Attributes,
  type Content,
  element,
  type Markup,
  xmlns,
} from '../../base/xml/builder.js';
import { signed, type Signer } from '../../base/xml/sign.js';
import type { Endpoint } from '../../metadata/entity.js';
import type { MessageField } from './receive.js';

/** A protocol message, less what all of them have. */
export interface Outgoing {
  readonly name: `samlp:${string}`;
  readonly id: string;
  readonly issuer: string;
  readonly attributes: Attributes;
  readonly content: Content;
  readonly relayState?: string;
  readonly signer?: Signer;
  /** Parameters of the address that are no part of the binding, and so are not signed. */
  readonly hints?: Fields;
  /** Who may frame the page that posts it. */
  readonly framers?: readonly string[];
}

/** Sends a message through the browser, in the endpoint's binding. */
export function send(site: Site, label: string, endpoint: Endpoint, message: Outgoing): Answer {
  const { url } = endpoint;
  if (endpoint.binding !== 'post') return redirect(withHints(redirectUrl(url, message), message));
  const encoded = Buffer.from(writeMessage(message, url).xml).toString('base64');
  const isSignOut = message.name.startsWith('samlp:Logout');
  return handOver(
    site,
    { label, url: withHints(url, message), framers: message.framers, isSignOut },
    { [fieldOf(message)]: encoded, RelayState: message.relayState },
  );
}

/** Appended as text, since a signed query must not be encoded anew. */
function withHints(url: string, { hints = {} }: Outgoing): string {
  const query = new URLSearchParams(presentFields(hints)).toString();
  return query ? `${url}${url.includes('?') ? '&' : '?'}${query}` : url;
}

/** SAML bindings 3.4.4.1: here the query is signed, and not the XML. */
export function redirectUrl(url: string, message: Outgoing): string {
  const { relayState: RelayState, signer } = message;
  const { xml } = writeMessage({ ...message, signer: undefined }, url);
  const hash = signer?.hash ?? 'sha256';
  const query = new URLSearchParams(
    presentFields({
      [fieldOf(message)]: deflateRawSync(xml).toString('base64'),
      RelayState,
      SigAlg: signer && algorithmFor(signer.privateKey, hash).uri,
    }),
  );
  if (signer) query.set('Signature', signText(query.toString(), signer.privateKey, hash));
  return `${url}${url.includes('?') ? '&' : '?'}${query.toString()}`;
}

function fieldOf({ name }: Outgoing): MessageField {
  return name.endsWith('Request') ? 'SAMLRequest' : 'SAMLResponse';
}

export function writeMessage(
  { name, id, issuer, attributes, content, signer }: Outgoing,
  destination: string,
): Markup {
  const common = {
    ID: id,
    Version: '2.0',
    IssueInstant: formatInstant(Date.now()),
    Destination: destination,
  };
  const build = (signature?: Markup): Markup =>
    element(
      name,
      { ...xmlns('samlp', 'saml'), ...common, ...attributes },
      element('saml:Issuer', {}, issuer),
      signature,
      content,
    );
  return signer ? signed(id, signer, build) : build();
}
