/** A queue for each key. Work under one key is done in order, and never waits for another key's. */
export class Turns {
  private readonly queues = new Map<string, { last: Promise<unknown>; length: number }>();

  /** With the work that is under way. */
  lengthOf(key: string): number {
    return this.queues.get(key)?.length ?? 0;
  }

  take<T>(key: string, work: () => Promise<T>): Promise<T> {
    const queue = this.queues.get(key) ?? { last: Promise.resolve(), length: 0 };
    this.queues.set(key, queue);
    queue.length++;
    const result = queue.last.then(work).finally(() => {
      if (--queue.length === 0) this.queues.delete(key);
    });
    queue.last = result.catch(() => undefined);
    return result;
  }
}
