import { Injectable } from '@nestjs/common';
import { compactDecrypt, CompactEncrypt } from 'jose';
import { MAX_LONG_FORM_BYTES, type Parameters } from '../../../base/http/parameters.js';
import { DAY } from '../../../base/text/time.js';
import { Clock } from '../../../base/time/clock.js';
import { Keyring } from '../../../keys/keyring.js';
import type { Realm } from '../../../realms/realm.js';
import type { RealmVisit } from '../console-visit.js';
import type { Version } from './form.js';

const GOOD_FOR = DAY;
const ONLY = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] };

/** What a form remembers of its showing. It gives no right: each is checked when the form returns. */
export interface Opened {
  readonly admin: string;
  readonly action: string;
  /** From then on, it counts only together with a console session. */
  readonly expiresAt: number;
  readonly protocol?: string;
  readonly base: Version;
  /** Those that the admin has typed so far, by their controls' names. */
  readonly secrets: Readonly<Record<string, string>>;
}

/** Encrypts that into the form, which so takes no room in the store, and outlasts a session. */
@Injectable()
export class FormSeals {
  constructor(
    private readonly keyring: Keyring,
    private readonly clock: Clock,
  ) {}

  async seal(
    { admin, realm }: RealmVisit,
    opened: Omit<Opened, 'admin' | 'expiresAt'>,
  ): Promise<string> {
    const whole: Opened = { ...opened, admin: admin.name, expiresAt: this.clock.now() + GOOD_FOR };
    return new CompactEncrypt(Buffer.from(JSON.stringify(whole)))
      .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
      .encrypt(await this.key(realm));
  }

  async open(realm: Realm, form: Parameters): Promise<Opened | undefined> {
    const sealed = form.get('opened', MAX_LONG_FORM_BYTES) ?? '';
    const opened = await compactDecrypt(sealed, await this.key(realm), ONLY).catch(() => undefined);
    return opened && (JSON.parse(Buffer.from(opened.plaintext).toString()) as Opened);
  }

  isFresh({ expiresAt }: Opened): boolean {
    return this.clock.now() < expiresAt;
  }

  /** Unguessable, and the same for all that one admin sends to one address. */
  async idOf(realm: Realm, { admin, action }: Opened): Promise<string> {
    return (await this.keyring.of(realm)).pseudonym('console typing', realm.id, admin, action);
  }

  private async key(realm: Realm): Promise<Buffer> {
    const keys = await this.keyring.of(realm);
    return Buffer.from(keys.pseudonym('console form', 'version 1', realm.id), 'hex');
  }
}
