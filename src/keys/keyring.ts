import { createHmac } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { DataFolder } from '../store/data-folder.js';
import { openKeyFile } from './key-file.js';
import type { KeyPair } from './key-pair.js';

export interface KeyOwner {
  readonly id: string;
  /** Keys that the realm file names. They take the place of generated ones. */
  readonly keys: { readonly signing?: KeyPair; readonly encryption?: KeyPair };
}

export interface RealmKeys {
  readonly signing: KeyPair;
  readonly encryption: KeyPair;
  /** A name that is stable for these parts, and tells nothing about them. */
  pseudonym(...parts: string[]): string;
}

@Injectable()
export class Keyring {
  private readonly opened = new WeakMap<KeyOwner, Promise<RealmKeys>>();

  constructor(private readonly data: DataFolder) {}

  of(realm: KeyOwner): Promise<RealmKeys> {
    let keys = this.opened.get(realm);
    if (!keys) {
      keys = this.open(realm);
      this.opened.set(realm, keys);
      keys.catch(() => this.opened.delete(realm));
    }
    return keys;
  }

  private async open(realm: KeyOwner): Promise<RealmKeys> {
    const { secret, signing, encryption } = await openKeyFile(this.data, realm);
    return {
      signing: realm.keys.signing ?? signing[0],
      encryption: realm.keys.encryption ?? encryption[0],
      pseudonym: (...parts) =>
        createHmac('sha256', secret).update(JSON.stringify(parts)).digest('hex'),
    };
  }
}
