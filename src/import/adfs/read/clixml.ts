import type { Element } from '../../../base/xml/element.js';

// PowerShell's serialization, as [MS-PSRP] 2.2.5 describes it.

const NAMESPACE = '{http://schemas.microsoft.com/powershell/2004/04}';
const LISTS = ['LST', 'IE', 'STK', 'QUE'];
const ABOUT_OBJECT = ['TN', 'TNRef', 'ToString', 'Props', 'MS'];

export const isClixml = (root: Element): boolean => root.name === `${NAMESPACE}Objs`;

const tagOf = ({ name }: Element): string => name.replace(NAMESPACE, '');

const childrenOf = (element: Element, ...tags: string[]): Element[] =>
  element.children.filter((child) => tags.includes(tagOf(child)));

/** In one pass, so that `_x005F_x0041_` is `_x0041_`. */
const unescaped = (text: string): string =>
  text.replace(/_x([\da-f]{4})_/gi, (_all, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );

/** The objects as JSON would give them, but with enums by name, and numbers and bytes as text. */
export function readClixml(root: Element): unknown[] {
  // An object is entered once it is whole, so references form no circle.
  const finished = new Map<string | undefined, unknown>();

  function valueOf(element: Element): unknown {
    switch (tagOf(element)) {
      case 'Nil':
      case 'SS':
        return null;
      case 'Ref':
        return referredBy(element);
      case 'Obj': {
        const value = objectOf(element);
        finished.set(element.attribute('RefId'), value);
        return value;
      }
      default:
        return unescaped(element.text);
    }
  }

  /** What cannot be resolved must not read as absent: a missing policy or certificate means something. */
  function referredBy(element: Element): unknown {
    const id = element.attribute('RefId');
    return finished.has(id) ? finished.get(id) : 'System.Object';
  }

  function membersOf(parent: Element): [string, unknown][] {
    return parent.children.map((one) => [unescaped(one.attribute('N') ?? ''), valueOf(one)]);
  }

  function entryOf(entry: Element): [string, unknown] {
    const { Key, Value } = Object.fromEntries(membersOf(entry));
    return [typeof Key === 'string' ? Key : '', Value];
  }

  function contentOf(content: Element): unknown {
    if (LISTS.includes(tagOf(content))) return content.children.map(valueOf);
    if (tagOf(content) === 'DCT') return Object.fromEntries(content.children.map(entryOf));
    return valueOf(content);
  }

  function objectOf(element: Element): unknown {
    const content = element.children.find((child) => !ABOUT_OBJECT.includes(tagOf(child)));
    const value = content && contentOf(content);
    const members = childrenOf(element, 'Props', 'MS').flatMap(membersOf);
    const [name] = childrenOf(element, 'ToString').map(({ text }) => unescaped(text));
    if (!content) return members.length > 0 ? Object.fromEntries(members) : (name ?? {});
    // An enum has its name, and then its number.
    return typeof value === 'string' ? (name ?? value) : value;
  }

  return root.children.map(valueOf);
}
