import { Injectable, Optional } from '@nestjs/common';
import { directoryQueryOf, OPAQUE_ID_STORE } from '../../claims/adfs/directory-query.js';
import type { Stores } from '../../claims/adfs/evaluate.js';
import { Accounts } from '../../directory/accounts.js';
import { Keyring } from '../../keys/keyring.js';
import type { Realm } from '../../realms/realm.js';
import type { Application } from '../../realms/schema/application.js';

/** Answers the queries of an application's rules. */
@Injectable()
export class AttributeStores {
  /** With no keys, as in a dry run, words stand in for a pseudonym. */
  constructor(
    private readonly accounts: Accounts,
    @Optional() private readonly keyring?: Keyring,
  ) {}

  of(realm: Realm, application: Application): Stores {
    return async (query, params) =>
      query.store === OPAQUE_ID_STORE
        ? [[await this.pseudonym(realm, application, params)]]
        : this.accounts.query(realm, query.store, directoryQueryOf(query), params);
  }

  /** Each application has its own. AD FS's algorithm and key are not known, so its values were others. */
  private async pseudonym(
    realm: Realm,
    { id, entityId = id }: Application,
    params: readonly string[],
  ): Promise<string> {
    if (!this.keyring) return '(a pseudonym)';
    const hex = (await this.keyring.of(realm)).pseudonym('opaque', entityId, ...params);
    return Buffer.from(hex, 'hex').toString('base64');
  }
}
