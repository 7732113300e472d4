import type { Refusal } from '../errors/refusal.js';

interface Source {
  readonly name: string;
  /** Waiting or running. */
  tasks: number;
  /** The turn that it last had, or at which it arrived. */
  lastTurn: number;
}

interface Waiter {
  readonly sources: readonly Source[];
  readonly start: () => void;
  readonly refuse: (refusal: Refusal) => void;
}

/**
 * Each task has several sources, such as a realm, an address and a user. Sources take turns, and a
 * full queue drops from the heaviest, so a flood delays and loses only its own tasks.
 */
export class FairQueue {
  private readonly sources = new Map<string, Source>();
  private readonly waiting = new Set<Waiter>();
  private running = 0;
  private turn = 0;

  constructor(
    private readonly atOnce: number,
    private readonly maxWaiting: number,
    private readonly ifFull: () => Refusal,
  ) {}

  async run<T>(sourceNames: readonly string[], task: () => Promise<T>): Promise<T> {
    const sources = sourceNames.map((name) => this.join(name));
    try {
      await new Promise<void>((start, refuse) => this.add({ sources, start, refuse }));
      try {
        return await task();
      } finally {
        this.running--;
        this.startNext();
      }
    } finally {
      for (const source of sources) if (--source.tasks === 0) this.sources.delete(source.name);
    }
  }

  private join(name: string): Source {
    const source = this.sources.get(name) ?? { name, tasks: 0, lastTurn: this.turn };
    this.sources.set(name, source);
    source.tasks++;
    return source;
  }

  private add(waiter: Waiter): void {
    this.waiting.add(waiter);
    this.startNext();
    if (this.waiting.size <= this.maxWaiting) return;
    const heaviest = [...this.waiting].reduce((one, later) =>
      loadOf(later) >= loadOf(one) ? later : one,
    );
    this.waiting.delete(heaviest);
    heaviest.refuse(this.ifFull());
  }

  private startNext(): void {
    if (this.running >= this.atOnce || this.waiting.size === 0) return;
    const next = [...this.waiting].reduce((one, later) => (isAhead(later, one) ? later : one));
    this.waiting.delete(next);
    this.running++;
    this.turn++;
    for (const source of next.sources) source.lastTurn = this.turn;
    next.start();
  }
}

const loadOf = ({ sources }: Waiter): number => sources.reduce((sum, { tasks }) => sum + tasks, 0);

/** By the source that was served last. Where two share that one, by the one served before it. */
function isAhead(one: Waiter, other: Waiter): boolean {
  const [own, others] = [latestFirst(one), latestFirst(other)];
  const index = own.findIndex((turn, at) => turn !== others[at]);
  return index >= 0 && own[index]! < others[index]!;
}

function latestFirst({ sources }: Waiter): number[] {
  return sources.map(({ lastTurn }) => lastTurn).toSorted((one, other) => other - one);
}
