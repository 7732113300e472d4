import { Injectable } from '@nestjs/common';
import { SECOND } from '../../../base/text/time.js';
import { mapInSlices } from '../../../base/time/slices.js';
import { FILE_ACCOUNT } from '../../../directory/file.js';
import { isStoredAccount } from '../../../directory/stored/stored-user.js';
import { StoredUsers } from '../../../directory/stored/stored-users.js';
import type { Realm } from '../../../realms/realm.js';
import { Unjudgeable } from '../../../sign-in/effect/effect.js';
import type { ExportedAccount, ExportedSignIns } from './exported-sign-ins.js';
import { Replay } from '../../../sign-in/effect/replay.js';
import { isFitToShow, keptStatement } from '../../../trace/recent/kept-statement.js';
import { RecentSignIns } from '../../../trace/recent/recent-sign-ins.js';
import type { Admin } from '../../access/admin.js';
import { ServedRealms } from '../served-realms.js';
import { DraftUsers } from './draft-users.js';

const TIME_FOR_ACCOUNTS = 10 * SECOND;

/** Hands out recent sign-ins, for `crossrealm check --against`. It shows no value that a trace would hide. */
@Injectable()
export class SignInExport {
  constructor(
    private readonly served: ServedRealms,
    private readonly recent: RecentSignIns,
    private readonly users: DraftUsers,
    private readonly stored: StoredUsers,
  ) {}

  async of(admin: Admin, realmId: string): Promise<ExportedSignIns> {
    const realm = this.served.toView(admin, realmId);
    const { redact } = realm;
    const recent = await this.recent.list(realm);
    const signIns = await mapInSlices(recent, ({ user, said, ...signIn }) => ({
      ...signIn,
      user: redact(user),
      said: said && keptStatement(said, redact),
    }));
    const replay = new Replay(realm, this.users.finder(realm, { realm }));
    const endsAt = performance.now() + TIME_FOR_ACCOUNTS;
    // Only the subject of a trusted IdP's own user has a colon.
    const names = new Set(signIns.map(({ user }) => user).filter((user) => !user.includes(':')));
    const accounts = await mapInSlices(names, async (name) =>
      performance.now() < endsAt ? this.account(replay, name) : [],
    );
    return { version: 1, realm: realm.id, signIns, accounts: accounts.flat() };
  }

  /** One that is left out is not judged. */
  private async account(replay: Replay, name: string): Promise<ExportedAccount[]> {
    const account = await replay.account(name).catch((error: unknown) => {
      if (!(error instanceof Unjudgeable)) throw error;
    });
    if (!account) return [];
    const { id, username, enabled, claims, enrolments, guardedSince } = account;
    const isInFiles = id.startsWith(FILE_ACCOUNT);
    const own = enrolments.filter(({ addedAt }) => addedAt !== undefined || !isInFiles);
    const factors = [...new Set(own.map(({ factor }) => factor))];
    const head = { username, factors, isGuarded: guardedSince !== undefined };
    if (isInFiles) return [head];
    if (!isFitToShow(claims, replay.realm.redact)) return [];
    const requireTotp = await this.ownRequirement(replay.realm, id, username);
    return [{ ...head, directory: { enabled, requireTotp, claims } }];
  }

  private async ownRequirement(
    realm: Realm,
    id: string,
    name: string,
  ): Promise<boolean | undefined> {
    return isStoredAccount(id) ? (await this.stored.get(realm, name))?.requireTotp : undefined;
  }
}
