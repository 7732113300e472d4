import type { Expression } from '../claims/expression.js';
import type { Remark } from '../realms/locate.js';
import type { Realm } from '../realms/realm.js';

type Rule = Partial<Pick<Expression<unknown>, 'backtracking'>>;
type Placed = readonly [path: Remark['path'], rule: Rule | undefined];

export function* backtrackingPatterns(realm: Realm): Generator<Remark> {
  for (const [path, rule] of rulesIn(realm)) {
    for (const pattern of rule?.backtracking ?? []) {
      const risk = `RE2 cannot run the pattern ${pattern}, so a user's claims can make it slow, and it is then stopped`;
      yield { path, message: `${risk}; write it without lookaround or backreferences` };
    }
  }
}

function* rulesIn(realm: Realm): Generator<Placed> {
  for (const [index, { allow }] of realm.applications.entries())
    yield [['applications', index, 'allow'], allow];
  for (const [index, { username }] of realm.trustedIdps.entries())
    yield [['trustedIdps', index, 'username'], username];
  for (const list of ['applications', 'trustedIdps'] as const)
    for (const [index, { claims }] of realm[list].entries())
      for (const [at, rule] of claims.declared.entries()) yield [[list, index, 'claims', at], rule];
  // A credential's part of the file may have a rule that finds the user.
  for (const [name, part] of Object.entries(realm) as [string, { username?: Rule } | undefined][])
    yield [[name, 'username'], part?.username];
}
