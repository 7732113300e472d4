import { Approvals } from './approvals.js';
import { RegisteredCatalog } from './catalog.js';
import { RegisteredKeySets } from './key-sets.js';
import { Registrar } from './registrar.js';

export const REGISTRATION_PROVIDERS = [Approvals, RegisteredCatalog, RegisteredKeySets, Registrar];
