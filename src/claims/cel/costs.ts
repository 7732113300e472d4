// What CEL's operations cost in steps. It follows from their operands, so it is paid beforehand.

const PER_CHARACTER = 1 / 16;
const PER_ITEM = 1 / 4;
/** For what stays in memory. */
const PER_NEW_CHARACTER = 1 / 4;
/** A search for one text in another may compare each character with each. */
const PER_PAIR = 1 / 64;
const PER_TIME_ZONE = 5000;

/** An error has a stack and a message, and `exists` can pass over one for each item. */
export const PER_ERROR = 500;
export const PER_COMPILED_INSTRUCTION = 100;

const LONG_LIST = 32;
const known = new WeakMap<object, number>();

/** The steps to read all of a value. A part that it holds twice counts twice. */
export function weightOf(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length * PER_CHARACTER;
  if (typeof value !== 'object' || value === null) return 0;
  const remembered = known.get(value);
  if (remembered !== undefined) return remembered;
  let weight = 0;
  for (const part of partsOf(value)) weight += PER_ITEM + weightOf(part);
  if (weight > LONG_LIST * PER_ITEM) known.set(value, weight);
  return weight;
}

function partsOf(value: object): Iterable<unknown> {
  return Array.isArray(value) || value instanceof Map ? value : Object.entries(value);
}

const lengthOf = (value: unknown): number =>
  typeof value === 'string' || Array.isArray(value) ? value.length : 0;

export const costOfKeeping = (value: unknown): number =>
  weightOf(value) * (PER_NEW_CHARACTER / PER_CHARACTER);

export function costOfOperator(operator: string, left: unknown, right: unknown): number {
  if (operator === '[]') return weightOf(right);
  if (operator === '+') return costOfKeeping(left) + costOfKeeping(right);
  if (operator !== 'in') return weightOf(left) + weightOf(right);
  // Texts mostly differ in length or at once, so looking for a short one among many is cheap.
  const isShort = typeof left === 'string' && left.length <= 256;
  return weightOf(left) + (isShort ? lengthOf(right) * PER_ITEM : weightOf(right));
}

/** A method's receiver is its first operand. */
export function costOfCall(name: string, operands: readonly unknown[]): number {
  const [first, second] = operands;
  if (name === 'size' && Array.isArray(first)) return 0;
  const reading = operands.reduce<number>((sum, operand) => sum + weightOf(operand), 0);
  const pairs = lengthOf(first) * lengthOf(second);
  switch (name) {
    case 'contains':
    case 'indexOf':
    case 'lastIndexOf':
      return reading + pairs * PER_PAIR;
    case 'split':
      return reading + lengthOf(first) * PER_ITEM + pairs * PER_PAIR;
    case 'join':
      return costOfKeeping(first) + pairs * PER_NEW_CHARACTER;
    case 'json':
      return reading * 64;
    case 'duration':
      // The library reads it with a pattern that backtracks.
      return lengthOf(first) ** 3 * PER_CHARACTER;
    default:
      return first instanceof Date && second !== undefined ? PER_TIME_ZONE : reading * 2;
  }
}

export const costOfMatch = (text: string, patternSize: number): number =>
  text.length * (1 / 4 + patternSize / 32);
