import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { isDatabaseOutage, Refusal } from '../../base/errors/refusal.js';
import { DataFiles } from '../../base/store/data-files.js';
import { formatInstant } from '../../base/text/time.js';
import { expiryOf } from '../../keys/expiry.js';
import { readKeyFile } from '../../keys/key-file.js';
import { typeOf } from '../../keys/key-pair.js';
import { keysInUse, USES } from '../../keys/key-timeline.js';
import { Keyring } from '../../keys/keyring.js';
import { rotate } from '../../keys/rotation.js';
import { invalid, parsed } from '../../realms/editing/invalid-edit.js';
import type { Admin } from '../access/admin.js';
import { ServedRealms } from './served-realms.js';
import type { KeyStatus } from './statuses.js';

export const rotationRequest = z.strictObject({
  use: z.enum(USES).optional().describe('Only this key. Default: both.'),
  when: z
    .enum(['announced', 'now', 'compromised'])
    .default('announced')
    .describe(
      '`announced`: after `keys.publishAhead`. `compromised`: now, and every older key is dropped.',
    ),
});

@Injectable()
export class KeyManagement {
  constructor(
    private readonly served: ServedRealms,
    private readonly data: DataFiles,
    private readonly keyring: Keyring,
  ) {}

  async list(admin: Admin, realmId: string): Promise<KeyStatus[]> {
    const realm = this.served.toView(admin, realmId);
    // A realm that has only just been made may have no keys yet.
    await this.keyring.of(realm);
    const file = await this.keyring.reread(realm);
    return USES.flatMap((use) =>
      keysInUse(realm, use, file, Date.now()).map((key) => ({
        id: key.id,
        use,
        stage: key.stage,
        type: typeOf(key),
        until: key.until === Infinity ? undefined : formatInstant(key.until),
        retiredAt: key.retiredAt === Infinity ? undefined : formatInstant(key.retiredAt),
        expiresAt: formatInstant(expiryOf(key.certificate)),
        certificate: key.certificate.toString(),
      })),
    );
  }

  /** Says whether it did. It does not if a rotation is under way already. */
  async rotate(admin: Admin, realmId: string, given: unknown): Promise<boolean> {
    const realm = await this.served.toEdit(admin, realmId);
    const { use, when } = parsed(rotationRequest, given);
    const uses = use ? [use] : USES;
    const named = uses.find((one) => realm.keys[one]);
    if (named)
      throw invalid(
        ['use'],
        `takes in the ${named} key, which the realm file names; change it there`,
      );
    await this.keyring.of(realm);
    // A new file in the place of a lost one would have a new secret behind pairwise names.
    const file = await readKeyFile(this.data, realm).catch((error: unknown) => {
      if (isDatabaseOutage(error)) throw error;
    });
    if (!file) throw new Refusal('keys_unreadable', 'restore keys.json from a backup first');
    const isDone = await rotate(this.data, realm, file, {
      uses,
      wait: when === 'announced' ? realm.keys.publishAhead : 0,
      isCompromised: when === 'compromised',
    });
    if (isDone)
      this.served.recordChange(admin, realm, 'rotate', {
        target: 'keys',
        fields: uses.join(' '),
        when,
      });
    return isDone;
  }
}
