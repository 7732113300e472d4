import { Document, isScalar, visit } from 'yaml';
import type { Draft } from './draft.js';

const WIDTH = 100;

/** A reference to the environment. In any other text, `${` is escaped. */
export class Variable {
  constructor(
    readonly name: string,
    readonly fallback?: string,
  ) {}
}

export function toYaml(value: unknown): string {
  const document = new Document(
    value,
    (_key: unknown, one: unknown) => {
      if (one instanceof Variable)
        return `\${${one.name}${one.fallback ? `:-${one.fallback}` : ''}}`;
      return typeof one === 'string' ? one.replaceAll('${', () => '$${') : one;
    },
    { aliasDuplicateObjects: false },
  );
  visit(document, {
    Seq(_key, list) {
      list.flow = list.items.every(isScalar) && list.items.join(', ').length < WIDTH - 30;
    },
  });
  return document.toString({ lineWidth: 0, singleQuote: true, flowCollectionPadding: false });
}

export function realmYaml(
  product: string,
  realm: Draft,
  sections: Record<string, readonly Draft[]>,
): string {
  const heading = `# Imported from ${product}. Each comment tells of something to check or to do.\n`;
  const lists = Object.entries(sections)
    .filter(([, peers]) => peers.length > 0)
    .map(([name, peers]) => `${name}:\n${prefixed('  ', peers.map(peerYaml).join('\n'))}`);
  return [heading, comments(realm) + toYaml(realm.settings), ...lists].join('\n');
}

function peerYaml(peer: Draft): string {
  return comments(peer) + prefixed(peer.isBlocked ? '# ' : '', toYaml([peer.settings]));
}

function comments({ notes, label }: Draft): string {
  const lines = new RegExp(`\\S.{0,${WIDTH - 8}}(?= |$)|\\S+`, 'g');
  return [...new Set(notes.map(({ message }) => message))]
    .map((message) => message.slice(`${label}: `.length).replace(/[\s\p{Cc}]+/gu, ' '))
    .map((text) => `# * ${text.match(lines)?.join('\n#   ')}\n`)
    .join('');
}

const prefixed = (prefix: string, text: string): string => text.replace(/^(?=.)/gm, prefix);
