import type { Alarms } from '../base/log/alarms.js';
import { type Owner, Records } from '../base/store/records.js';
import type { Store } from '../base/store/store.js';
import { DAY, HOUR } from '../base/text/time.js';
import type { KeyFile } from './key-file.js';
import { secretPrint } from './key-summary.js';

/** How long the store remembers keys that no node has. */
const REMEMBERED_FOR = 7 * DAY;
const RENEWED_EVERY = HOUR;
const ID = 'secret';

const REPLACED =
  'keys.json is not the one that this realm had: applications will refuse its tokens, and users get new pairwise names. ' +
  'Restore the file from a backup. If the change was meant, this alarm ends by itself in seven days';

/**
 * Notices a key file that was lost and made anew, by whatever process. No rotation changes the
 * pairwise secret, so the store remembers a fingerprint of that.
 */
export class KnownKeys {
  private readonly records: Records<{ readonly print: string }>;
  private readonly checked = new Map<string, { readonly file: KeyFile; readonly at: number }>();

  constructor(
    store: Store,
    private readonly alarms: Alarms,
  ) {
    this.records = new Records(store, {
      name: 'known-keys',
      version: 1,
      payer: () => 'realm',
      isVital: true,
    });
  }

  /** Asks the store only about a file that has changed, and once an hour. */
  async check(realm: Owner, file: KeyFile, now: number): Promise<void> {
    const last = this.checked.get(realm.id);
    if (last?.file === file && now - last.at < RENEWED_EVERY) return;
    const print = secretPrint(file);
    const isFirst = await this.records.add(realm, ID, { print }, REMEMBERED_FOR);
    const known = isFirst ? undefined : await this.records.get(realm, ID);
    if (known?.print === print) await this.records.expire(realm, ID, REMEMBERED_FOR);
    if (known && known.print !== print) this.alarms.raise('keys_replaced', realm.id, REPLACED);
    else this.alarms.clear('keys_replaced', realm.id);
    this.checked.set(realm.id, { file, at: now });
  }

  /** For a realm that is made on purpose, under a name that may have been used before. */
  async expectNew(realm: Owner): Promise<void> {
    await this.records.take(realm, ID);
  }

  /** The store remembers still, in case the realm comes back. */
  forget({ id }: Owner): void {
    this.checked.delete(id);
    this.alarms.clear('keys_replaced', id);
  }
}
