import { z } from 'zod';
import { explain, Refusal } from '../base/errors/refusal.js';
import { inTime } from '../base/time/time-limit.js';
import { claimsFromJson } from '../claims/claims.js';
import { withShortNames } from '../claims/names.js';
import type { Realm } from '../realms/realm.js';
import type { CustomSettings } from '../realms/schema/directories.js';
import { usernameKey } from '../realms/schema/users.js';
import {
  type Directory,
  type Finding,
  lastingId,
  remoteHead,
  verdictOf,
} from './directory-entry.js';

const user = z.object({
  id: lastingId,
  username: z.string(),
  enabled: z.boolean(),
  claims: z.record(z.string(), z.unknown()).default({}),
});

/** A directory of an application that embeds the broker. Its answers are checked as a peer's are. */
export class EmbeddedDirectory implements Directory {
  constructor(
    private readonly realm: Realm,
    private readonly settings: CustomSettings,
  ) {}

  async find(name: string): Promise<Finding> {
    const found = await this.ask(user.nullish(), () => this.settings.findUser(name));
    if (!found) return undefined;
    const { username, enabled, id = usernameKey(username) } = found;
    const head = remoteHead(this.realm, { id: `${this.settings.name}:${id}`, username, enabled });
    const claims = { ...withShortNames(claimsFromJson(found.claims)), username: [username] };
    return {
      ...head,
      account: async () => ({ ...head, claims, enrolments: [] }),
      judgePassword: (password) =>
        this.ask(z.boolean(), () => this.settings.checkPassword(username, password)).then(
          verdictOf,
        ),
    };
  }

  private async ask<T>(expected: z.ZodType<T>, question: () => unknown): Promise<T> {
    const { name, timeout } = this.settings;
    try {
      const { data, error } = expected.safeParse(await inTime(question(), timeout));
      if (error) throw new Error(`its answer cannot be used: ${z.prettifyError(error)}`);
      return data;
    } catch (error) {
      throw new Refusal('credentials_unchecked', `the ${name} directory: ${explain(error)}`);
    }
  }
}
