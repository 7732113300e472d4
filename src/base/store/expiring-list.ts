interface Member {
  readonly name: string;
  readonly expiresAt: number;
}

/** Names in the order of their expiries. */
export class ExpiringList {
  private readonly expiries = new Map<string, number>();
  private readonly ordered: Member[] = [];

  get length(): number {
    return this.ordered.length;
  }

  has(name: string): boolean {
    return this.expiries.has(name);
  }

  put(name: string, expiresAt: number): void {
    this.delete(name);
    this.expiries.set(name, expiresAt);
    this.ordered.splice(this.placeOf({ name, expiresAt }), 0, { name, expiresAt });
  }

  delete(name: string): boolean {
    const expiresAt = this.expiries.get(name);
    if (expiresAt === undefined) return false;
    this.ordered.splice(this.placeOf({ name, expiresAt }), 1);
    return this.expiries.delete(name);
  }

  slice(start: number, end: number): string[] {
    return this.ordered.slice(start, end).map(({ name }) => name);
  }

  /** Removes and returns those that have expired. */
  prune(now: number): string[] {
    const firstLive = this.ordered.findIndex(({ expiresAt }) => expiresAt > now);
    const expired = this.ordered.splice(0, firstLive < 0 ? Infinity : firstLive);
    for (const { name } of expired) this.expiries.delete(name);
    return expired.map(({ name }) => name);
  }

  /** How many members come before this one. */
  private placeOf({ name, expiresAt }: Member): number {
    let [low, high] = [0, this.ordered.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      const other = this.ordered[middle]!;
      if (other.expiresAt === expiresAt ? other.name < name : other.expiresAt < expiresAt)
        low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
