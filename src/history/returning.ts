import { z } from 'zod';
import type { Realm } from '../realms/realm.js';
import { changesBy } from '../standing/roster.js';

const COLLECTION_OF = { user: 'users', application: 'applications', idp: 'trustedIdps' } as const;

const HOW: Readonly<Record<string, string>> = {
  added: 'is there again',
  enabled: 'is enabled again',
  replaced: 'is another party under the same name',
  'new credentials': 'has earlier credentials again',
};

export const returning = z.strictObject({
  target: z.string().describe('Such as `users/alice`.'),
  how: z.string(),
});

export type Returning = z.infer<typeof returning>;

/** Who cannot get in with today's files, or not in that way, and could with the others. */
export function returningBy(before: Realm, after: Realm): Returning[] {
  const holders = changesBy({ id: after.id, before, after }).flatMap(
    ({ holder, reason, change }) => {
      const how = HOW[reason];
      // A holder who would be disabled has no `change`.
      return how && change ? { target: `${COLLECTION_OF[holder.kind]}/${holder.id}`, how } : [];
    },
  );
  const named = new Set(holders.map(({ target }) => target));
  const certified = certifiedAgain(before, after).filter(({ target }) => !named.has(target));
  return [...holders, ...certified, ...directoriesAgain(before, after)];
}

function certifiedAgain(before: Realm, after: Realm): Returning[] {
  return [...after.users].flatMap(([name, { enabled, certificates }]) => {
    const held = before.users.get(name)?.certificates ?? [];
    const isBack = certificates.some(({ raw }) => !held.some((one) => one.raw.equals(raw)));
    return enabled && isBack
      ? { target: `users/${name}`, how: 'has an earlier certificate again' }
      : [];
  });
}

/** Their users are in no file, and so cannot be named. */
function directoriesAgain(before: Realm, after: Realm): Returning[] {
  const count = ({ directories }: Realm, type: string): number =>
    directories.filter((one) => one.type === type).length;
  return [...new Set(after.directories.map(({ type }) => type))]
    .filter((type) => count(after, type) > count(before, type))
    .map((type) => ({ target: `directories/${type}`, how: 'is there again, with all its users' }));
}
