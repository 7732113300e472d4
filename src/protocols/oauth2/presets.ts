import type { Presets } from '../../realms/schema/preset.js';

const GRAPH = 'v26.0';

export const trustedIdpPresets: Presets = {
  facebook: {
    protocol: 'oauth2',
    name: 'Facebook',
    authorizationUrl: `https://www.facebook.com/${GRAPH}/dialog/oauth`,
    tokenUrl: `https://graph.facebook.com/${GRAPH}/oauth/access_token`,
    profileUrl: `https://graph.facebook.com/${GRAPH}/me?fields=id,name,first_name,last_name,email`,
    scopes: ['public_profile', 'email'],
    scopeSeparator: ',',
    appSecretProof: 'true',
    claims: [
      'email',
      'name',
      { name: 'givenName', value: 'claims.first_name' },
      { name: 'surname', value: 'claims.last_name' },
    ],
  },
  github: {
    protocol: 'oauth2',
    name: 'GitHub',
    authorizationUrl: 'https://github.com/login/oauth/authorize',
    tokenUrl: 'https://github.com/login/oauth/access_token',
    profileUrl: 'https://api.github.com/user',
    scopes: ['read:user', 'user:email'],
    emailList: 'true',
    claims: ['email', 'name', { name: 'username', value: 'claims.login' }],
  },
};
