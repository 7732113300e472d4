import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { isGroup } from '../../realms/editing/written.js';
import type { Admin } from '../access/admin.js';
import { PeerHealth } from '../console/health.js';
import { APPLICATIONS, peerIn, type PeerKind, TRUSTED_IDPS } from '../console/peer-kinds.js';
import { PeerProtocols } from '../console/peer-protocols.js';
import { Configuration } from '../services/configuration.js';
import { ServedRealms } from '../services/served-realms.js';
import type { Operation, OperationGroup } from './operation.js';

const peerStatus = z.strictObject({
  status: z.enum(['ready', 'warning', 'failing', 'disabled', 'unchecked']),
  warnings: z.array(z.string()).describe('Why it is `warning` or `failing`.'),
  usedBy: z.array(z.string()).describe('Applications that name it, and so bar its deletion.'),
});
type Condition = Omit<z.output<typeof peerStatus>, 'usedBy'>;

const KINDS = [APPLICATIONS, TRUSTED_IDPS];
const STATUS_AT = { good: 'ready', warning: 'warning', bad: 'failing' } as const;

const listPath = ({ path }: PeerKind): string => `/realms/{realm}/${path}`;

/** Tells scripts what the console's badges say of applications and trusted IdPs. */
@Injectable()
export class PeerStatuses implements OperationGroup {
  constructor(
    private readonly served: ServedRealms,
    private readonly configuration: Configuration,
    private readonly health: PeerHealth,
    private readonly protocols: PeerProtocols,
  ) {}

  get operations(): Operation[] {
    return KINDS.map((kind) => ({
      name: kind === APPLICATIONS ? 'getApplicationStatus' : 'getTrustedIdpStatus',
      method: 'GET',
      path: `${listPath(kind)}/{id}/status`,
      summary: `Whether the broker has what it needs of ${kind.one}, and who names it`,
      gives: peerStatus,
      run: async ({ admin, realm, id }) => {
        const condition = await this.conditionOf(admin, realm, kind, id);
        const dependents = await this.configuration.dependents(admin, realm, kind.list, id);
        return { body: { ...condition, usedBy: dependents.map((one) => one.id) } };
      },
    }));
  }

  /** The answer to a peer that was added or changed gains `warnings`, if there are any. They may be sent back. */
  withWarnings(operation: Operation): Operation {
    const kind = KINDS.find((one) =>
      [`POST ${listPath(one)}`, `PUT ${listPath(one)}/{id}`].includes(
        `${operation.method} ${operation.path}`,
      ),
    );
    if (!kind) return operation;
    const run: Operation['run'] = async (call) => {
      const result = await operation.run({ ...call, body: withoutWarnings(call.body) });
      const id = result?.created ?? call.id;
      // A shut-out is saved also while the files are broken, and its peer may never have been served.
      const peers = this.served.toView(call.admin, call.realm)[kind.list];
      const isChanged = result?.etag !== undefined && result.etag !== call.etag;
      if (!isChanged || !peers.some((peer) => peer.id === id)) return result;
      const { warnings } = await this.conditionOf(call.admin, call.realm, kind, id);
      if (warnings.length === 0) return result;
      return { ...result, body: { ...(result.body as object), warnings } };
    };
    return { ...operation, summary: `${operation.summary}. The answer may add \`warnings\``, run };
  }

  private async conditionOf(
    admin: Admin,
    realmId: string,
    kind: PeerKind,
    id: string,
  ): Promise<Condition> {
    const realm = this.served.toView(admin, realmId);
    const peer = peerIn(realm, kind, id);
    const protocol = this.protocols.named(kind, peer.protocol);
    const { level, label, detail } = await this.health.of(realm, peer, protocol);
    if (level === 'off') return { status: peer.enabled ? 'unchecked' : 'disabled', warnings: [] };
    return { status: STATUS_AT[level], warnings: level === 'good' ? [] : [`${label}: ${detail}`] };
  }
}

function withoutWarnings(body: unknown): unknown {
  if (!isGroup(body) || !Array.isArray(body.warnings)) return body;
  const { warnings: _warnings, ...item } = body;
  return item;
}
