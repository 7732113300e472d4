/** In one order for all processes of a machine, even when its time is set. */
export const readingTime = (): number => Number(process.hrtime.bigint());

/** Files as they were read. It may hold secrets. */
export interface Snapshot {
  /** From `readingTime`. */
  readonly readAt: number;
  /** By the name that each was asked for. */
  readonly contents: ReadonlyMap<string, Buffer>;
  /** By path. */
  readonly stamps: ReadonlyMap<string, string>;
}

export type Subject = `realm ${string}` | `keys ${string}` | 'admins' | 'tls';

/**
 * A process outlasts a broken file by keeping its last good version. Through this, so does a
 * worker that takes the place of a dead one.
 */
export class LastGood {
  constructor(
    /** What earlier workers served. Empty at a first start, which a fault must stop. */
    private readonly inherited = new Map<Subject, Snapshot>(),
    /** Says what this process now serves: nothing, if the subject is gone. */
    readonly keep: (subject: Subject, snapshot: Snapshot | undefined) => void = () => undefined,
  ) {}

  get subjects(): Subject[] {
    return [...this.inherited.keys()];
  }

  /** Once only, since this process has a version of its own from then on. */
  inherit(subject: Subject): Snapshot | undefined {
    const snapshot = this.inherited.get(subject);
    this.inherited.delete(subject);
    return snapshot;
  }

  drop(subject: Subject): void {
    this.inherited.delete(subject);
    this.keep(subject, undefined);
  }
}
