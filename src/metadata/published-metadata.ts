import { Refusal } from '../base/errors/refusal.js';
import { formatInstant } from '../base/text/time.js';
import { METADATA_LIMITS } from '../base/xml/limits.js';
import { type Describable, type Description, descriptionOf, pickEntity } from './description.js';
import { type Entity, lastsUntil } from './entity.js';
import { readEntities, SMALLER_METADATA } from './read-entities.js';
import { peerReaders } from './readers.js';
import type { Publication } from './remote-document.js';

export const metadataReader = peerReaders<Describable>(
  'metadata',
  ({ metadataUrl, metadataRefresh, metadataCertificates: signers, allowLegacy, caCertificates }) =>
    metadataUrl
      ? [metadataUrl, metadataRefresh, signers && [signers, allowLegacy], caCertificates]
      : undefined,
  ({ id, role, entityId }) => [id, role, entityId],
);

/** A metadata URL, as all the peers read it that ask the same of its signature. */
export function publishedMetadata(
  url: string,
  settings: Describable,
): Publication<readonly Entity[]> {
  const { metadataCertificates, metadataRefresh, allowLegacy } = settings;
  const signers = metadataCertificates?.map(({ fingerprint256 }) => fingerprint256);
  return {
    url,
    caCertificates: settings.caCertificates,
    variant: signers && [...signers, allowLegacy].join(),
    refreshEvery: metadataRefresh,
    maxBytes: METADATA_LIMITS.bytes,
    ifTooLarge: SMALLER_METADATA,
    read: async (bytes, lastGood) => {
      const entities = await readEntities(bytes, settings);
      if (entities.length === 0) throw new Error('it describes no entity');
      // A federation withdraws a member by leaving it out. A peer's own document is just broken.
      if (entities.length === 1 && !describes(entities, settings)) {
        const previous = await lastGood();
        if (previous?.length === 1 && describes(previous, settings))
          descriptionIn(entities, settings);
      }
      const validUntil = entities.reduce(
        (latest, entity) => Math.max(latest, lastsUntil(entity)),
        0,
      );
      return { value: entities, validUntil };
    },
  };
}

export function descriptionIn(entities: readonly Entity[], settings: Describable): Description {
  return currentDescription(settings, pickEntity(entities, settings));
}

/** Refuses metadata that has expired, also if it did so after it was read. */
export function currentDescription(settings: Describable, entity: Entity | undefined): Description {
  if (!entity) return descriptionOf(settings, undefined);
  const now = Date.now();
  const validUntil = lastsUntil(entity, settings.role);
  const roles = entity.roles.filter((role) => (role.validUntil ?? Infinity) > now);
  const ending = validUntil < Infinity && { validUntil };
  if (validUntil > now) return { ...descriptionOf(settings, { ...entity, roles }), ...ending };
  const detail = `the metadata of ${settings.id} expired at ${formatInstant(validUntil)}`;
  throw new Refusal('metadata_invalid', detail);
}

function describes(entities: readonly Entity[], settings: Describable): boolean {
  try {
    descriptionIn(entities, settings);
    return true;
  } catch {
    return false;
  }
}
