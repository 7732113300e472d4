import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { Refusal } from '../../base/errors/refusal.js';
import { formatInstant } from '../../base/text/time.js';
import { isAdmitted, isWaiting, type Registration } from '../../peers/registered/registration.js';
import { Registrations } from '../../peers/registered/registrations.js';
import type { Realm } from '../../realms/realm.js';
import { Endings } from '../../sign-out/endings.js';
import { applicationHolder } from '../../standing/holder.js';
import type { Admin } from '../access/admin.js';
import { ServedRealms } from './served-realms.js';

export const clientStatus = z.strictObject({
  id: z.string(),
  name: z.string().optional().describe("The client's own claim."),
  state: z
    .enum(['active', 'waiting', 'suspended'])
    .describe(
      '`waiting`: for its first approval. `suspended`: the realm no longer takes such clients.',
    ),
  isOpen: z.boolean().describe('It registered with no token.'),
  replyUrls: z.array(z.string()),
  calledUrls: z
    .array(z.string())
    .describe('Where the broker fetches its keys, and tells it of sign-outs.'),
  grants: z.array(z.string()),
  authentication: z.string(),
  registeredAt: z.iso.datetime(),
  registeredFrom: z.string(),
  approvedBy: z.string().optional().describe('The first user who approved it.'),
  approvedAt: z.iso.datetime().optional().describe('The last approval, to within a day.'),
  expiresAt: z.iso.datetime().optional().describe('Unless a user approves it before then.'),
});

export type ClientStatus = z.infer<typeof clientStatus>;

/** The clients that have registered themselves, to find and to remove. */
@Injectable()
export class RegisteredClients {
  constructor(
    private readonly served: ServedRealms,
    private readonly registrations: Registrations,
    private readonly endings: Endings,
  ) {}

  /** Those in which each word of the search occurs, the newest first. */
  async find(admin: Admin, realmId: string, search = ''): Promise<ClientStatus[]> {
    const realm = this.served.toView(admin, realmId);
    const words = search.toLowerCase().split(/\s+/);
    const found: ClientStatus[] = [];
    for await (const client of this.registrations.all(realm)) {
      const status = statusOf(realm, client);
      const { id, name, state, replyUrls, registeredFrom, approvedBy } = status;
      const text = [id, name, state, ...replyUrls, registeredFrom, approvedBy]
        .join(' ')
        .toLowerCase();
      if (words.every((word) => text.includes(word))) found.push(status);
    }
    return found.toSorted(
      (one, other) => Date.parse(other.registeredAt) - Date.parse(one.registeredAt),
    );
  }

  async get(admin: Admin, realmId: string, id: string): Promise<ClientStatus> {
    const realm = this.served.toView(admin, realmId);
    return statusOf(realm, (await this.registrations.get(realm, id)) ?? missing());
  }

  /** Its back channel is told first, while its address is still known. */
  async remove(admin: Admin, realmId: string, id: string): Promise<void> {
    const realm = await this.served.toEdit(admin, realmId);
    const client = (await this.registrations.get(realm, id)) ?? missing();
    if (client.approvedAt)
      await this.endings.end(realm, applicationHolder(id), 'everything', 'removed');
    if (!(await this.registrations.remove(realm, id))) missing();
    this.served.recordChange(admin, realm, 'delete', { target: `registered-clients/${id}` });
  }
}

function missing(): never {
  throw new Refusal('not_found', 'no registered client has this id');
}

function statusOf(realm: Realm, client: Registration): ClientStatus {
  const { id, details, isOpen, registeredAt, registeredFrom, approvedBy, approvedAt, expiresAt } =
    client;
  const state = isWaiting(client) ? 'waiting' : 'active';
  return {
    id,
    name: details.client_name,
    state: isAdmitted(realm, client) ? state : 'suspended',
    isOpen,
    replyUrls: [...details.redirect_uris],
    calledUrls: [details.jwks_uri, details.backchannel_logout_uri].filter(
      (url) => url !== undefined,
    ),
    grants: [...details.grant_types],
    authentication: details.token_endpoint_auth_method,
    registeredAt: formatInstant(registeredAt),
    registeredFrom,
    approvedBy,
    approvedAt: approvedAt ? formatInstant(approvedAt) : undefined,
    expiresAt: expiresAt ? formatInstant(expiresAt) : undefined,
  };
}
