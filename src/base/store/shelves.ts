const SHELVES = 4096;
/** Keys end in a digest, so their ends spread them evenly. */
const TELLING_END = 8;

/** A map in many parts, so that a walk through it can stop after any part and go on later. */
export class Shelves<T> {
  private readonly shelves = Array<Map<string, T> | undefined>(SHELVES);

  get(key: string): T | undefined {
    return this.shelves[placeOf(key)]?.get(key);
  }

  set(key: string, value: T): void {
    (this.shelves[placeOf(key)] ??= new Map()).set(key, value);
  }

  delete(key: string): void {
    this.shelves[placeOf(key)]?.delete(key);
  }

  /** Visits whole shelves until it has seen `count` entries. Says where to go on, unless at the end. */
  walk(from: number, count: number, visit: (value: T, key: string) => void): number | undefined {
    let seen = 0;
    for (let place = from; place < SHELVES; place++) {
      const shelf = this.shelves[place];
      if (!shelf?.size) continue;
      if (seen >= count) return place;
      seen += shelf.size;
      shelf.forEach(visit);
    }
    return undefined;
  }
}

function placeOf(key: string): number {
  let place = 0;
  for (let index = Math.max(0, key.length - TELLING_END); index < key.length; index++)
    place = (place * 31 + key.charCodeAt(index)) % SHELVES;
  return place;
}
