import { isCollection, parseDocument, stringify, visit } from 'yaml';
import { MAX_BODY_BYTES, type Parameters } from '../../base/http/parameters.js';
import { type FieldFault, invalid } from '../../realms/editing/invalid-edit.js';
import { isGroup } from '../../realms/editing/written.js';
import { MAX_DEPTH } from '../../realms/yaml/limits.js';
import { type Control, MORE } from './controls.js';

/** It is parsed in one step. */
const MAX_YAML_LENGTH = 32 * 1024;

/** What a form's controls hold, by their names. */
export type Typed = Readonly<Record<string, string>>;

export type Settings = Readonly<Record<string, unknown>>;

/** A value that its control could not give back unchanged goes with the other settings. */
export function typedFrom(controls: readonly Control[], settings: Settings): Typed {
  const own = controls.flatMap((control) => {
    const text = textOf(control, settings[control.name]);
    return text ? [[control.name, text] as const] : [];
  });
  const more = Object.entries(settings).filter(([name]) => !own.some(([one]) => one === name));
  const yaml = more.length > 0 ? stringify(Object.fromEntries(more), { lineWidth: 0 }) : '';
  return { ...Object.fromEntries(own), [MORE]: yaml.trim() };
}

export function typedIn(controls: readonly Control[], form: Parameters): Typed {
  const names = [...controls.map(({ name }) => name), MORE];
  const textAt = (name: string): string => form.get(name, MAX_BODY_BYTES) ?? '';
  return Object.fromEntries(
    names.map((name) => [name, textAt(name).replaceAll('\r\n', '\n').trim()]),
  );
}

export function settingsFrom(controls: readonly Control[], typed: Typed): Settings {
  const inYaml = [MORE, ...controls.filter(({ type }) => type === 'rules').map(({ name }) => name)];
  const long = inYaml.find((name) => (typed[name]?.length ?? 0) > MAX_YAML_LENGTH);
  if (long) throw invalid([long], `may have up to ${MAX_YAML_LENGTH} characters; edit the file`);
  const more = typed[MORE] ? yamlIn(MORE, typed[MORE]) : {};
  if (!isGroup(more)) throw invalid([MORE], 'must be "key: value" lines');
  const own = controls.flatMap((control) => {
    const text = typed[control.name];
    return text ? [[control.name, valueOf(control, text)] as const] : [];
  });
  const others = Object.entries(more).filter(([name]) => !own.some(([one]) => one === name));
  return Object.fromEntries([...own, ...others]);
}

/** Each fault, worded for the control that it belongs to. Those of no control are under `''`. */
export function faultsByControl(
  controls: readonly Control[],
  faults: readonly FieldFault[],
): Record<string, string[]> {
  const found: Record<string, string[]> = {};
  for (const { field = '', message } of faults) {
    const [, setting = '', index, rest] = /^(\w*)(?:\[(\d+)\])?\.?(.*)$/s.exec(field) ?? [];
    const name = controls.find(({ alias }) => alias === setting)?.name ?? setting;
    const isOwn = name === MORE || controls.some((one) => one.name === name);
    const line = index && `Line ${Number(index) + 1}${rest && `: ${rest}`}`;
    const subject = isOwn ? (line ?? 'This') : field || 'It';
    (found[isOwn ? name : field && MORE] ??= []).push(`${subject} ${message}`);
  }
  return found;
}

function textOf({ type }: Control, value: unknown): string | undefined {
  if (type === 'off') return value === false ? 'on' : undefined;
  if (type !== 'lines' && type !== 'rules') return isLine(value) ? value : undefined;
  if (!Array.isArray(value)) return undefined;
  const flow = { collectionStyle: 'flow', lineWidth: 0 } as const;
  const lines = type === 'rules' ? value.map((rule) => stringify(rule, flow).trim()) : value;
  return lines.every(isLine) ? lines.join('\n') : undefined;
}

function isLine(value: unknown): value is string {
  return typeof value === 'string' && value === value.trim() && !/[\r\n]/.test(value);
}

function valueOf({ name, type }: Control, text: string): unknown {
  if (type === 'off') return false;
  if (type !== 'lines' && type !== 'rules') return text;
  const lines = text.split('\n').flatMap((line) => line.trim() || []);
  return type === 'lines' ? lines : lines.map((line, index) => yamlIn(name, line, index));
}

/** As in a realm file, a number stays the text that was written. */
function yamlIn(name: string, text: string, index?: number): unknown {
  const document = parseDocument(text, { prettyErrors: false, logLevel: 'error' });
  const path = index === undefined ? [name] : [name, index];
  const [error] = document.errors;
  if (error) throw invalid(path, `is not YAML: ${error.message}`);
  visit(document, {
    Alias() {
      throw invalid(path, 'has a value that starts with *; put it in quotes');
    },
    Collection(_role, _node, above) {
      if (above.filter(isCollection).length >= MAX_DEPTH)
        throw invalid(path, 'is nested too deeply');
    },
    Scalar(_role, node) {
      if (typeof node.value === 'number') node.value = node.source;
    },
  });
  return document.toJS();
}
