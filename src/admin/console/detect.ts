import { explain } from '../../base/errors/refusal.js';
import { download } from '../../base/http/outbound.js';
import { parseJson } from '../../base/text/json.js';
import { METADATA_LIMITS } from '../../base/xml/limits.js';
import type { Role } from '../../metadata/entity.js';
import { readEntities } from '../../metadata/read-entities.js';
import type { Detected } from '../../protocols/console/tables.js';
import { invalid } from '../../realms/editing/invalid-edit.js';
import { isUrl } from '../../realms/schema/file-or-url.js';
import { APPLICATIONS, type PeerKind, TRUSTED_IDPS } from './peer-kinds.js';
import type { PeerProtocol } from './peer-protocols.js';

interface Found extends Detected {
  readonly protocol: PeerProtocol;
}

/** Tells an admin what `detect` can read. */
export function pasteHint(protocols: readonly PeerProtocol[]): string {
  const inXml = protocols.filter((one) => one.metadataRole).map((one) => one.displayName);
  const inJson = protocols.flatMap(({ jsonMetadata }) => jsonMetadata?.hint ?? []);
  return `${[inXml.join(' or '), ...inJson].join(', or ')}.`;
}

/** What a pasted document says, or the one at a pasted URL. The first protocol that fits wins. */
export async function detect(
  kind: PeerKind,
  protocols: readonly PeerProtocol[],
  pasted: string,
): Promise<Found> {
  try {
    if (!pasted) throw new Error('it is empty');
    if (!isUrl(pasted)) return await read(kind, protocols, Buffer.from(pasted), pasted);
    const at = async (url: string): Promise<Found> =>
      read(kind, protocols, await download(url, { maxBytes: METADATA_LIMITS.bytes }), url);
    const below = protocols.flatMap(({ jsonMetadata }) => jsonMetadata?.locate(pasted) ?? []);
    return await Promise.any([pasted, ...below].map(at));
  } catch (error) {
    const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
    throw invalid(['pasted'], `cannot be used: ${explain(cause)}`);
  }
}

async function read(
  kind: PeerKind,
  protocols: readonly PeerProtocol[],
  bytes: Buffer,
  metadata: string,
): Promise<Found> {
  const text = bytes.toString().trim();
  const inJson = protocols.find(({ jsonMetadata }) => jsonMetadata);
  if (inJson?.jsonMetadata && text.startsWith('{'))
    return { protocol: inJson, ...inJson.jsonMetadata.read(parseJson(text)) };
  if (!text.includes('<')) throw new Error('it is neither metadata nor an https URL of metadata');

  const entities = await readEntities(bytes, { allowLegacy: false });
  for (const protocol of protocols) {
    const isOurs = (role: Role): boolean => role.kind === protocol.metadataRole;
    const [entity, another] = entities.filter(({ roles }) => roles.some(isOurs));
    if (another) return { protocol, settings: { metadata } };
    if (!entity) continue;
    const [endpoint] = entity.roles.find(isOurs)?.endpoints ?? [];
    const host = URL.parse(endpoint?.url ?? '')?.hostname;
    return { protocol, host, settings: { metadata, entityId: entity.entityId } };
  }
  const other = kind === APPLICATIONS ? TRUSTED_IDPS : APPLICATIONS;
  throw new Error(
    `the metadata describes no ${kind.noun}; if it is that of ${other.one}, go back and choose "Add ${other.one}"`,
  );
}
