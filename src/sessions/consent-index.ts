import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { keyOf, Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { HOUR } from '../base/text/time.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import { CONSENT_LIFETIME } from '../standing/end-marks.js';

const PAGE = 1000;
const AT_ONCE = 100;
/** During an upgrade, a node of release 0.1 may store further consents. */
const SEARCH_HOLDS_FOR = HOUR;

/** The applications that each user has consented to. Some of those consents may have ended. */
@Injectable()
export class ConsentIndex {
  private readonly searched: Records<true>;

  constructor(
    private readonly store: Store,
    private readonly peers: Peers,
  ) {
    this.searched = new Records(store, {
      name: 'consents-searched',
      version: 1,
      payer: (_mark, subject) => ({ user: subject }),
      isVital: true,
    });
  }

  async add(realm: Realm, subject: string, applicationId: string): Promise<void> {
    await this.store.enlist(listKey(realm, subject), applicationId, CONSENT_LIFETIME);
  }

  /** Release 0.1 listed no consents, and its records name no user, so only trying `exists` finds them. */
  async of(
    realm: Realm,
    subject: string,
    exists: (applicationId: string) => Promise<boolean>,
  ): Promise<string[]> {
    if (!(await this.searched.get(realm, subject))) {
      const asking = (await this.peers.applications.listed(realm)).filter(({ consent }) => consent);
      await pLimit(AT_ONCE).map(asking, async ({ id }) => {
        if (await exists(id)) await this.add(realm, subject, id);
      });
      await this.searched.set(realm, subject, true, SEARCH_HOLDS_FOR);
    }
    const ids = new Set<string>();
    for (let skip = 0; ; skip += PAGE) {
      const page = await this.store.listed(listKey(realm, subject), PAGE, skip);
      for (const id of page) ids.add(id);
      if (page.length < PAGE) return [...ids];
    }
  }
}

// A list holds bare ids, so the version of its format is in its key.
const listKey = (realm: Realm, subject: string): string => keyOf(realm, 'consents.v1', subject);
