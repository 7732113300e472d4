import { readdirSync } from 'node:fs';
import type { DataPlace } from '../base/durable/open-data.js';
import { withData } from './with-data.js';

export interface RemoveOptions extends DataPlace {
  readonly realms: string;
  readonly yes?: boolean;
}

export async function remove(id: string, { realms, yes, ...place }: RemoveOptions): Promise<void> {
  // It throws if there is no such folder, which would else pass for one without the realm.
  if (readdirSync(realms).some((name) => name.toLowerCase() === id.toLowerCase()))
    throw new Error(`${realms} still has the realm ${id}; remove its folder first`);
  await withData(place, yes ? 'write' : 'read', async ({ archive }) => {
    if (!(await archive.holds({ id })))
      return console.log(`${archive.name} holds nothing of a realm ${id}`);
    const what = `the keys, users and other records of ${id} from ${archive.name}`;
    if (!yes) throw new Error(`this removes ${what} for good; add --yes to do it`);
    await archive.remove({ id });
    console.log(`Removed ${what}`);
  });
}
