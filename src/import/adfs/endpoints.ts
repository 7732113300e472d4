import { element, xmlns } from '../../base/xml/builder.js';
import { ns } from '../../base/xml/namespaces.js';
import type { Settings } from '../draft.js';
import type { Exported } from './read/exported.js';
import type { TrustDraft } from './trust-draft.js';

export interface Endpoint {
  readonly protocol?: string;
  readonly binding: string;
  readonly location: string;
  readonly responseLocation?: string;
  readonly index: number;
  readonly isDefault: boolean;
}

const CONSUMER = 'SAMLAssertionConsumer';
export const SIGN_IN = 'SAMLSingleSignOn';
export const LOGOUT = 'SAMLLogout';

/** The trust's SAML endpoints that can be used here. It reports the others. */
export function samlEndpointsOf(draft: TrustDraft, trust: Exported): Endpoint[] {
  return trust
    .objects('SamlEndpoints')
    .map((one) => ({
      protocol: one.choice('Protocol', CONSUMER, SIGN_IN, LOGOUT),
      binding: one.choice('Binding', 'POST', 'Redirect') ?? 'unknown',
      location: one.text('Location')?.trim() ?? '',
      responseLocation: one.text('ResponseLocation')?.trim(),
      index: one.count('Index') ?? 0,
      isDefault: one.flag('IsDefault') ?? false,
    }))
    .filter(({ protocol, binding, location }) => {
      if (binding === 'POST' || (binding === 'Redirect' && protocol !== CONSUMER))
        return draft.accepts(location);
      draft.remark(
        `an endpoint with the binding ${binding} is left out; the other side must use POST`,
      );
      return false;
    })
    .toSorted((one, other) => one.index - other.index);
}

export const isConsumer = ({ protocol }: Endpoint): boolean => protocol === CONSUMER;

/** As `replyUrls` and `logoutUrl`, where those say it all. Indexes and bindings need metadata. */
export function applicationEndpoints(
  draft: TrustDraft,
  entityId: string,
  endpoints: readonly Endpoint[],
): Settings {
  const consumers = endpoints.filter(isConsumer);
  const logouts = endpoints.filter(({ protocol }) => protocol === LOGOUT);
  const isPlain =
    consumers.every(
      ({ index, isDefault }, place) => index === place && (!isDefault || place === 0),
    ) &&
    logouts.every(({ binding, responseLocation }) => binding === 'Redirect' && !responseLocation);
  if (isPlain)
    return {
      replyUrls: consumers.map(({ location }) => location),
      logoutUrl: logouts[0]?.location,
    };
  const addressOf = ({ binding, location }: Endpoint): Record<string, string> => ({
    Binding: `urn:oasis:names:tc:SAML:2.0:bindings:HTTP-${binding}`,
    Location: location,
  });
  const services = [
    ...logouts.map((one) =>
      element('md:SingleLogoutService', {
        ...addressOf(one),
        ResponseLocation: one.responseLocation,
      }),
    ),
    ...consumers.map((one) =>
      element('md:AssertionConsumerService', {
        ...addressOf(one),
        index: one.index,
        isDefault: one.isDefault || undefined,
      }),
    ),
  ];
  const { xml } = element(
    'md:EntityDescriptor',
    { ...xmlns('md'), entityID: entityId },
    element('md:SPSSODescriptor', { protocolSupportEnumeration: ns.samlp }, services),
  );
  return { metadata: draft.addFile('-metadata.xml', `${xml.replaceAll('><md:', '>\n<md:')}\n`) };
}
