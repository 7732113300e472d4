import {
  type Data,
  type DataPlace,
  openData,
  type Surroundings,
} from '../base/durable/open-data.js';
import { systemClock } from '../base/time/clock.js';

/** Opens the data folder or the database for one command. */
export async function withData<T>(
  place: DataPlace,
  purpose: Surroundings['purpose'],
  work: (data: Data) => Promise<T>,
): Promise<T> {
  const data = await openData(place, { purpose, environment: process.env, clock: systemClock });
  try {
    await data.check();
    return await work(data);
  } finally {
    await data.close();
  }
}
