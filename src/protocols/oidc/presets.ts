import type { Presets } from '../../realms/schema/preset.js';

const protocol = 'oidc';
const PROFILE = ['email', 'name', 'givenName', 'surname', 'username'];

export const trustedIdpPresets: Presets = {
  keycloak: { protocol, name: 'Keycloak', claims: PROFILE },
};
