import { isBareVariable, KEPT } from '../../../realms/editing/shown.js';
import { isGroup } from '../../../realms/editing/written.js';
import { looksLikeSecret } from '../../../realms/secret-shapes.js';
import type { Field, Leaf, Rows, Settings } from './fields.js';
import type { PlacedFaults } from './placed-faults.js';
import { removerOf, rowsIn, shownText } from './reading.js';
import { isAbsent, rowOf, spelled, textOf, variantOf } from './texts.js';

const SPARE_ROWS = 2;

/** A field as a view draws it. */
export interface Control {
  readonly type: 'input' | 'area' | 'secret' | 'box' | 'select' | 'group' | 'rows' | 'row';
  readonly name: string;
  readonly label: string;
  readonly hint?: string;
  readonly fault?: string;
  readonly text?: string;
  readonly placeholder?: string;
  readonly options?: readonly (readonly [value: string, label: string])[];
  readonly isLong?: boolean;
  /** Settings with no control of their own, whose links lead here. */
  readonly standsFor?: readonly string[];
  readonly remover?: { readonly name: string; readonly isTicked?: boolean };
  /** Of rows that differ: the setting that tells them apart, and a row's value of it. */
  readonly picked?: readonly [name: string, value: string];
  /** Of rows that are all alike: each is one line of a table. */
  readonly isTable?: boolean;
  readonly controls?: readonly Control[];
}

export const hasFault = ({ fault, controls = [] }: Control): boolean =>
  fault !== undefined || controls.some(hasFault);

/** Makes the controls of one page. A secret that was typed goes into `secrets`, and into none of them. */
export class Controls {
  readonly secrets: Record<string, string> = {};

  constructor(private readonly faults: PlacedFaults) {}

  /** `old` is what is saved. */
  of(fields: readonly Field[], values: Settings, old: Settings, prefix = ''): Control[] {
    return fields.map((field) => {
      const { key, label, hint } = field;
      const [name, value] = [prefix + key, values[key]];
      const own = this.own(field, name, value, old[key]);
      const fault = this.faults.take(name, field.kind === 'rows' ? 'Row' : 'Line');
      return { name, label, hint, ...own, fault };
    });
  }

  private own(field: Field, name: string, value: unknown, old: unknown): Drawn {
    if (field.kind === 'rows') return this.rows(field, name, value, old);
    if (field.kind === 'group')
      return {
        type: 'group',
        controls: this.of(field.fields, groupIn(value), groupIn(old), `${name}.`),
      };
    if (field.kind === 'secret') return this.secret(field, name, value, old);
    const text = shownText(field, value);
    if (value === old || !looksLikeSecret(text)) return plain(field, text);
    this.secrets[name] = text;
    return plain(field, KEPT);
  }

  private secret({ hint }: Leaf, name: string, value: unknown, old: unknown): Drawn {
    const drawn = { type: 'secret', isLong: hint?.includes('PEM') } as const;
    if (isAbsent(value) && isAbsent(old)) return drawn;
    const remover = { name: removerOf(name), isTicked: isAbsent(value) };
    if (!isAbsent(value) && value !== old && value !== KEPT && !isBareVariable(value)) {
      this.secrets[name] = textOf(value);
      return { ...drawn, remover, placeholder: 'What you typed is kept' };
    }
    const state = isBareVariable(old) ? `From ${textOf(old)}` : 'Set';
    return isAbsent(old)
      ? drawn
      : { ...drawn, remover, placeholder: `${state}. Leave empty to keep it` };
  }

  private rows(rows: Rows, name: string, value: unknown, old: unknown): Drawn {
    const { pickedBy, variants } = rows;
    const [items, before] = [rowsIn(rows, value), rowsIn(rows, old)];
    const spare = Array.from({ length: pickedBy ? 0 : SPARE_ROWS }, () => ({}));
    const controls = [...items, ...spare].map((item, at): Control => {
      const [row, own] = [rowOf(item), `${name}.${at}`];
      const variant = variantOf(rows, row);
      return {
        type: 'row',
        name: own,
        label: pickedBy ? `${at + 1}. ${variant}` : `${rows.label}, row ${at + 1}`,
        picked: pickedBy ? [`${own}.${pickedBy}`, variant] : undefined,
        remover: pickedBy ? { name: removerOf(own) } : undefined,
        controls: this.of(variants.get(variant) ?? [], row, rowOf(before[at]), `${own}.`),
      };
    });
    if (!pickedBy) return { type: 'rows', isTable: true, controls };
    const another: Control = {
      type: 'select',
      name: `${name}.${items.length}.${pickedBy}`,
      label: 'Add one',
      options: [['', 'None'], ...[...variants.keys()].map((one) => [one, one] as const)],
    };
    return { type: 'rows', controls: [...controls, another] };
  }
}

type Drawn = Omit<Control, 'name' | 'label'>;

const groupIn = (value: unknown): Settings => (isGroup(value) ? value : {});

function plain(leaf: Leaf, text: string): Drawn {
  const { kind, choices = [], pastes, hint = '' } = leaf;
  const placeholder = shownText(leaf, leaf.fallback);
  if (kind === 'flag' && placeholder && /^(true|false|)$/.test(text))
    return { type: 'box', text: text || placeholder };
  if (kind === 'flag' || kind === 'choice') {
    const known = kind === 'flag' ? ['true', 'false'] : choices.map(spelled);
    const options = [...new Set(['', ...known, text])].map(
      (one) => [one, one || (placeholder ? `Default: ${placeholder}` : 'Default')] as const,
    );
    return { type: 'select', text, options };
  }
  if (kind === 'text' && !pastes && !text.includes('\n')) {
    const isUntold = leaf.namesFile && !/file/i.test(hint);
    return {
      type: 'input',
      text,
      placeholder,
      hint: isUntold ? `${hint} A file in the realm's folder.` : leaf.hint,
    };
  }
  return { type: 'area', text, placeholder, hint: `${hint} ${howToFill(leaf)}`.trim() };
}

function howToFill({ kind, choices, pastes, hint = '' }: Leaf): string {
  if (/on each line|^Paste/.test(hint)) return '';
  if (pastes === 'certificate') return 'You can also paste PEM here.';
  if (pastes === 'keys') return 'You can also paste a key set or PEM here.';
  if (kind === 'pairs') return 'One `name: value` on each line.';
  if (kind !== 'lines') return '';
  return choices ? `One on each line, of: ${choices.join(', ')}.` : 'One on each line.';
}
