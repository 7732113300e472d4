import type { Element } from '../../base/xml/element.js';
import type { Place } from '../draft.js';
import { METADATA_LIMITS } from '../../base/xml/limits.js';
import { parseXml } from '../../base/xml/parse.js';
import { FaultyFiles } from '../../realms/faults.js';
import { fillPlaceholders, type Properties } from './properties.js';

const BEANS = '{http://www.springframework.org/schema/beans}beans';

interface SpringFile {
  readonly name: string;
  readonly properties: Properties;
  readonly lines: ReadonlyMap<Element, number>;
  readonly byId: ReadonlyMap<string | undefined, Element>;
}

/** A bean, a list, a map or a text in Spring's XML, with references followed. */
export class Bean implements Place {
  constructor(
    private readonly element: Element,
    private readonly source: SpringFile,
  ) {}

  get file(): string {
    return this.source.name;
  }

  get line(): number {
    return this.source.lines.get(this.element) ?? 1;
  }

  get id(): string | undefined {
    return this.element.attribute('id');
  }

  /** The last part of its class's name, or else its element's name, such as `map`. */
  get kind(): string {
    return this.element.attribute('class')?.split('.').at(-1) ?? tagOf(this.element);
  }

  /** Spring trims no attribute, and a password may well end in a space. */
  get text(): string {
    const { element, source } = this;
    return fillPlaceholders(element.attribute('value') ?? element.text.trim(), source.properties);
  }

  get isTrue(): boolean {
    return /^(true|yes|on|1)$/i.test(this.text.trim());
  }

  get items(): Bean[] {
    return this.element.children.map((child) => this.follow(child));
  }

  /** A bean's properties, or a map's entries. */
  get members(): Map<string, Bean> {
    return new Map(
      this.element.children.flatMap((child) => {
        const name = child.attribute('name') ?? child.attribute('key');
        return name === undefined ? [] : [[name, this.follow(child)] as const];
      }),
    );
  }

  /** An empty value counts as absent. */
  get(name: string): Bean | undefined {
    const member = this.members.get(name);
    return member && (member.text || member.element.children.length > 0) ? member : undefined;
  }

  require(name: string): Bean {
    const member = this.get(name);
    if (!member) throw faultAt(this, `this ${this.kind} has no ${name}; add it`);
    return member;
  }

  is(other: Bean | undefined): boolean {
    return this.element === other?.element;
  }

  private follow(element: Element): Bean {
    const id = ['ref', 'value-ref', 'bean', 'local']
      .map((name) => element.attribute(name))
      .find(Boolean);
    if (id) {
      const target = this.source.byId.get(id);
      if (target) return new Bean(target, this.source);
      throw faultAt(
        new Bean(element, this.source),
        `no bean in this file has the id ${id}; copy it here`,
      );
    }
    const inner = element.children.find((child) => tagOf(child) !== 'description');
    const isHolder = ['property', 'entry'].includes(tagOf(element));
    return isHolder && inner ? this.follow(inner) : new Bean(element, this.source);
  }
}

/** The name by which Fediz knows an IdP, an application or a trusted IdP. */
export const realmOf = (bean: Bean): string => bean.require('realm').text.trim();

function faultAt({ file, line }: Place, message: string): FaultyFiles {
  return new FaultyFiles([{ file, line, message }]);
}

/** The beans at the top of a file. */
export function readBeans(name: string, xml: string, properties: Properties): Bean[] {
  const { root } = parseXml(xml, METADATA_LIMITS);
  if (root.name !== BEANS) throw new Error("it is XML, but not Spring's <beans>");
  const [elements, starts] = [root.flatten(), startLines(xml)];
  const lines = new Map(elements.map((element, index) => [element, starts[index] ?? 1]));
  const byId = new Map(elements.map((element) => [element.attribute('id'), element]));
  return new Bean(root, { name, properties, lines, byId }).items;
}

const tagOf = ({ name }: Element): string => name.replace(/^\{.*\}/, '');

/** The line of each start tag, in a document that is known to be well-formed. */
function startLines(xml: string): number[] {
  const starts: number[] = [];
  let line = 1;
  for (const [found] of xml.matchAll(/<!--.*?-->|<!\[CDATA\[.*?\]\]>|<(?![/?])|\r\n?|\n/gs)) {
    if (found === '<') starts.push(line);
    else line += found.split(/\r\n?|\n/).length - 1;
  }
  return starts;
}
