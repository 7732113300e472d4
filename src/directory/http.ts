import { z } from 'zod';
import { explain } from '../base/errors/refusal.js';
import { call } from '../base/http/outbound.js';
import { jsonObject } from '../base/text/json.js';
import { claimsFromJson, collectClaims } from '../claims/claims.js';
import { withShortNames } from '../claims/names.js';
import type { Realm } from '../realms/realm.js';
import type { HttpSettings } from '../realms/schema/directories.js';
import { usernameKey } from '../realms/schema/users.js';
import type { Account } from './account.js';
import {
  type Directory,
  type Finding,
  lastingId,
  remoteHead,
  verdictOf,
} from './directory-entry.js';
import { Failover } from './failover.js';
import type { ServerLinks } from './server-links.js';

const userDocument = z.object({
  id: lastingId,
  username: z.string(),
  enabled: z.boolean().default(true),
  claims: z.record(z.string(), z.unknown()).default({}),
  // The same, in Apache Syncope's words.
  key: lastingId,
  suspended: z.boolean().nullish(),
  plainAttrs: z.array(z.object({ schema: z.string(), values: z.array(z.string()) })).default([]),
  memberships: z.array(z.object({ groupName: z.string() })).default([]),
});

/** As a path's last step, these would lead to something other than a user. */
const NOT_A_USER = /^(\.\.?|self)$|[/\\]/i;

/** `GET <url>/<name>` reads a user, and `GET <url>/self` checks a password. */
export class HttpDirectory implements Directory {
  private readonly servers: Failover<{ url: string }>;

  constructor(
    private readonly realm: Realm,
    private readonly settings: HttpSettings,
    links: ServerLinks,
  ) {
    const servers = settings.urls.map((url) => ({ url: url.replace(/\/+$/, '') }));
    this.servers = links.of(settings, () => new Failover(servers));
  }

  async find(name: string): Promise<Finding> {
    if (NOT_A_USER.test(name)) return undefined;
    const { lookupUsername, lookupPassword } = this.settings;
    const account = await this.get(name, lookupUsername, lookupPassword, [404]);
    if (!account || usernameKey(account.username) !== usernameKey(name)) return undefined;
    const { username } = account;
    return {
      ...account,
      account: async () => account,
      judgePassword: async (password) =>
        verdictOf((await this.get('self', username, password, [401, 403]))?.username === username),
    };
  }

  private get(
    name: string,
    username: string,
    password: string,
    meansNo: readonly number[],
  ): Promise<Account | undefined> {
    const authorization = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
    const headers = { authorization, accept: 'application/json' };
    return this.servers.ask(async ({ url }) => {
      const address = `${url}/${encodeURIComponent(name)}`;
      const { status, body } = await call(address, {
        headers,
        caCertificates: this.settings.caCertificates,
        timeLimit: this.settings.timeout,
      }).catch((error: unknown) => {
        // The name stays out of the log: it may be a password in the wrong field.
        throw new Error(explain(error).replace(/^\S+ /, ''));
      });
      if (meansNo.includes(status)) return undefined;
      if (status !== 200) throw new Error(`HTTP status ${status}`);
      return accountIn(this.realm, body);
    });
  }
}

function accountIn(realm: Realm, body: Buffer): Account {
  const { data, error } = userDocument.safeParse(jsonObject(body.toString()));
  if (!data) throw new Error(`the answer is not a user: ${z.prettifyError(error)}`);
  const { username, enabled, suspended, claims, plainAttrs, memberships } = data;
  const all = collectClaims([
    ...Object.entries(claimsFromJson(claims)),
    ...plainAttrs.map(({ schema, values }) => [schema, values] as const),
    ['group', memberships.map(({ groupName }) => groupName)],
  ]);
  const id = `http:${data.id ?? data.key ?? usernameKey(username)}`;
  return {
    ...remoteHead(realm, { id, username, enabled: enabled && !suspended }),
    claims: { ...withShortNames(all), username: [username] },
    enrolments: [],
  };
}
