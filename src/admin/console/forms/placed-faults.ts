import type { FieldFault } from '../../../realms/editing/invalid-edit.js';

const OTHER_SIDE =
  'does not describe this side of this protocol. An IdP\'s metadata belongs under "Add a trusted IdP", and an application\'s under "Add an application"';

/** What is found wrong with a peer as a whole, by the field in which it is mended. */
const OF_THE_WHOLE: readonly (readonly [RegExp, string, string?])[] = [
  [/metadata describes no/, 'metadata', OTHER_SIDE],
  [
    /set replyUrls/,
    'replyUrls',
    'is missing; give the https address at which the application takes tokens, or metadata that has one',
  ],
  [
    /set signInUrl/,
    'signInUrl',
    'is missing; give the https address to which users are sent, or metadata that has one',
  ],
  [
    /set certificates/,
    'certificates',
    "is missing; paste the IdP's signing certificate, or give metadata that has one",
  ],
  [/set entityId, or/, 'entityId', 'is missing; give it, or give metadata'],
  [/set entityId/, 'entityId'],
  [/metadata/, 'metadata'],
];

interface Unplaced {
  /** With dots, as a control is named. */
  readonly name: string;
  readonly fault: FieldFault;
}

/** Hands each fault to the innermost control that asks for it. */
export class PlacedFaults {
  private left: readonly Unplaced[];

  /** `aliases` has the controls' names, by other names under which their faults are reported. */
  constructor(faults: readonly FieldFault[], aliases: ReadonlyMap<string, string> = new Map()) {
    this.left = faults.map(atField).map((fault) => {
      const name = (fault.field ?? '').replace(/\[(\d+)\]/g, '.$1');
      return { name: aliases.get(name) ?? name, fault };
    });
  }

  /** Those at or below the control. `part` is what its items are called. */
  take(control: string, part = 'Line'): string | undefined {
    const own = this.remove(({ name }) => name === control || name.startsWith(`${control}.`));
    const worded = own.map(({ name, fault }) => {
      const below = name.slice(control.length + 1);
      const place = below.replace(
        /^(\d+)(\.?)/,
        (_all, at, dot) => `${part} ${Number(at) + 1}${dot && ': '}`,
      );
      return `${place || 'This'} ${fault.message}`;
    });
    return worded.join('. ') || undefined;
  }

  /** Those of these settings, each under its own name. */
  takeNamed(isMeant: (setting: string) => boolean): string | undefined {
    const own = this.remove(({ name }) => isMeant(name.split('.')[0] ?? ''));
    const worded = own.map(({ fault }) => `${fault.field ?? ''} ${fault.message}`.trim());
    return worded.join('. ') || undefined;
  }

  private remove(isMeant: (one: Unplaced) => boolean): Unplaced[] {
    const own = this.left.filter(isMeant);
    this.left = this.left.filter((one) => !isMeant(one));
    return own;
  }
}

function atField(fault: FieldFault): FieldFault {
  if (fault.field || !fault.message.startsWith('cannot be used')) return fault;
  const [, field, message = fault.message] =
    OF_THE_WHOLE.find(([pattern]) => pattern.test(fault.message)) ?? [];
  return { field, message };
}
