import type { Parameters } from '../base/http/parameters.js';
import { noteProgress } from '../base/log/request-context.js';
import { type Identity, LOCAL } from '../claims/identity.js';
import type { Account } from '../directory/account.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { ANSWER, answerIn, type Credential, type SetUp, type Shown } from './credential.js';
import type { Strategies } from './strategies.js';

export type Second = Credential & Required<Pick<Credential, 'second'>>;

export type Settable = Second & { readonly second: { readonly setUp: SetUp } };

/** Every credential that the broker knows, behind the one way to check them. */
export class Credentials {
  constructor(
    private readonly all: readonly Credential[],
    private readonly strategies: Strategies,
  ) {
    for (const { name, strategy } of all) strategies.use(name, strategy);
  }

  named(name: string): Credential | undefined {
    return this.all.find((credential) => credential.name === name);
  }

  /** Those with which a sign-in can begin here. */
  firsts(realm: Realm): Credential[] {
    return this.all.filter((one) => !one.second && one.isOffered(realm));
  }

  /** The same, for where this request comes from. */
  firstsFor(visit: Visit): Credential[] {
    return this.firsts(visit.realm).filter((one) => one.reaches?.(visit) ?? true);
  }

  /** Those that can follow. */
  seconds(realm: Realm): Second[] {
    return this.all.filter((one): one is Second => Boolean(one.second) && one.isOffered(realm));
  }

  /** Those that a user can set up for herself here. */
  settable(realm: Realm): Settable[] {
    return this.seconds(realm).filter(
      (one): one is Settable => !!one.second.setUp?.isAllowed(realm),
    );
  }

  /** Whom the request proves by this credential. Nothing if it holds none. */
  check(
    credential: Credential,
    { request }: Visit,
    nonce: string,
    form?: Parameters,
    account?: Account,
  ): Promise<Identity | undefined> {
    noteProgress({ stage: 'credentials', source: LOCAL });
    const fields = [credential.form, credential.renewal?.form].flatMap((one) => one?.fields ?? []);
    const typed = Object.fromEntries(fields.map(({ name }) => [name, form?.get(name)]));
    request.body = { ...typed, [ANSWER]: answerIn(form), nonce } satisfies Shown;
    request.user = account;
    return this.strategies.identify<Identity>([credential.name], request);
  }
}
