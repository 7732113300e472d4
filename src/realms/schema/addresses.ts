import { z } from 'zod';
import { normalIdentifier } from '../identifiers.js';
import { ADFS_PATHS } from '../published-addresses.js';
import type { Application } from './application.js';
import type { TrustedIdp } from './trusted-idp.js';
import { listOf, reporter, text } from './values.js';

export const addresses = z
  .enum(['adfs'])
  .optional()
  .describe(
    "Also serve AD FS's paths below the realm's URL, with its issuer names and its way of matching identifiers. A trust that speaks both WS-Federation and SAML is two applications with one `entityId`.",
  );

export const identifiers = listOf(text)
  .optional()
  .describe(
    'With `addresses: adfs`, its further names besides `entityId`. The one that a request matches is the audience.',
  );

const NEEDS_ADDRESSES = 'needs "addresses: adfs" in the realm';

interface Settings {
  readonly addresses?: 'adfs';
  readonly applications?: readonly Application[] | null;
  readonly trustedIdps?: readonly TrustedIdp[] | null;
}

export function checkAddresses<File extends Settings>(file: File, context: z.RefinementCtx): File {
  const report = reporter(context);
  if (file.addresses) checkOneOwnerEach(file, context);
  else {
    file.applications?.forEach((application, index) => {
      if (application.identifiers) report(['applications', index, 'identifiers'], NEEDS_ADDRESSES);
    });
    file.trustedIdps?.forEach(({ replyPath }, index) => {
      if (replyPath === ADFS_PATHS.passive)
        report(['trustedIdps', index, 'replyPath'], NEEDS_ADDRESSES);
    });
  }
  return file;
}

/** One name must lead to one policy: in each protocol, and at the STS, where callers name none. */
function checkOneOwnerEach({ applications }: Settings, context: z.RefinementCtx): void {
  const owners = new Map<string, string>();
  applications?.forEach(({ id, protocol, sts, entityId, identifiers, sharesEntityId }, index) => {
    const places = sts ? [protocol, 'sts'] : [protocol];
    const claim = (name: string, path: PropertyKey[]): void => {
      const keys = places.map((place) => `${place} ${normalIdentifier(name)}`);
      const other = keys.map((key) => owners.get(key)).find((owner) => owner && owner !== id);
      if (other)
        reporter(context)(['applications', index, ...path], `names ${other} too; change one`);
      for (const key of keys) owners.set(key, id);
    };
    if (entityId && !sharesEntityId) claim(entityId, ['entityId']);
    identifiers?.forEach((name) => claim(name, ['identifiers']));
  });
}
