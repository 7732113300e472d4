import type { Presets } from '../../realms/schema/preset.js';

const protocol = 'saml';

export const trustedIdpPresets: Presets = {
  // Its default NameID is the username, which can pass to another person.
  keycloak: { protocol, name: 'Keycloak', nameIdFormat: 'persistent' },
};
