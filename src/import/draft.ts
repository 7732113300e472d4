import type { Fault } from '../realms/faults.js';

export type Place = Pick<Fault, 'file' | 'line'>;

export type Settings = Record<string, unknown>;

/** A part of a realm, with all that its admin must be told of it. */
export class Draft {
  readonly notes: Fault[] = [];
  /** Files for the realm's folder, by name. */
  readonly files = new Map<string, string>();
  /** It cannot be loaded as it is, so it is written as a comment. */
  isBlocked = false;
  settings: Settings = {};

  constructor(readonly label: string) {}

  note({ file, line }: Place, message: string): void {
    this.notes.push({ file, line, message: `${this.label}: ${message}` });
  }

  block(place: Place, message: string): void {
    this.isBlocked = true;
    this.note(place, `commented out, because ${message}`);
  }
}

/** The stem, or the stem with a number: an id that no earlier one has. */
export function unusedId(stem: string, taken: Set<string>): string {
  let id = stem;
  for (let count = 2; taken.has(id); count++) id = `${stem}-${count}`;
  taken.add(id);
  return id;
}
