import { oauth2 } from './oauth2/oauth2.module.js';
import { oidc } from './oidc/oidc.module.js';
import type { Protocol } from './protocol.js';
import { saml } from './saml/saml.module.js';
import { wsfed } from './wsfed/wsfed.module.js';
import { wstrust } from './wstrust/wstrust.module.js';

export const PROTOCOLS: readonly Protocol[] = [wsfed, saml, oidc, oauth2, wstrust];
