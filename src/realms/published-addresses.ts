interface Site {
  readonly url: string;
  readonly addresses?: 'adfs';
}

const OWN_PATHS = {
  wsfed: '/federation',
  saml: '/saml',
  mex: '/sts/mex',
  trust: '/sts/trust',
};

/** Where AD FS has them. `src/addresses` leads each to the realm's own endpoint. */
export const ADFS_PATHS = {
  passive: '/adfs/ls/',
  trust: '/adfs/services/trust',
  issuer: '/adfs',
  oauth: '/adfs/oauth2',
  keys: '/adfs/discovery/keys',
} as const;

const AS_AT_ADFS: typeof OWN_PATHS = {
  wsfed: ADFS_PATHS.passive,
  saml: ADFS_PATHS.passive,
  mex: `${ADFS_PATHS.trust}/mex`,
  trust: ADFS_PATHS.trust,
};

/** The address that peers are told for one of the realm's endpoints. */
export function publishedAddress({ url, addresses }: Site, what: keyof typeof OWN_PATHS): string {
  return url + (addresses ? AS_AT_ADFS : OWN_PATHS)[what];
}

/** AD FS's is a name and no address, and has `http` whatever it is served by. */
export function defaultEntityId({ url, addresses }: Site): string {
  return addresses ? url.replace(/^https:/, 'http:') + ADFS_PATHS.trust : url;
}
