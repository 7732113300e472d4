import { PROTOCOLS } from '../protocols/protocols.js';
import { loadRealms } from '../realms/load-realms.js';
import type { Realm } from '../realms/realm.js';
import { realmFileSchema } from '../realms/schema/realm-file.js';

export function readRealms(folder: string, brokerUrl: string): Promise<Realm[]> {
  return loadRealms({
    folder,
    brokerUrl,
    schema: realmFileSchema(PROTOCOLS),
    environment: process.env,
  });
}
