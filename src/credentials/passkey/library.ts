import { lazy } from '../../base/text/lazy.js';
import { loadX509 } from '../../keys/x509.js';

// The library brings an older @peculiar/x509, and both copies register their algorithms in one global
// container, where the first wins. Behind the older one, ours can make no certificate.
export const library = lazy(() => loadX509().then(() => import('@simplewebauthn/server')));

export const libraryParts = lazy(() =>
  library().then(() => import('@simplewebauthn/server/helpers')),
);
