import { z } from 'zod';
import { faultOf } from '../../base/languages/message-faults.js';
import { PAGE_KEYS } from '../../base/languages/messages.js';
import { SHIPPED, type Texts } from '../../base/languages/shipped.js';
import { canonicalTag, lineageOf } from '../../base/languages/tags.js';
import { RealmFolder } from '../realm-folder.js';
import { attempt, fileName, listOf, reporter, text } from './values.js';

const MAX_MESSAGE_LENGTH = 2000;

export interface MessageFile {
  readonly path: string;
  readonly texts: Texts;
}

const messageTexts = z
  .record(z.string(), z.unknown(), 'must be a group of "key: message" lines')
  .transform((written, context): Texts => {
    for (const [key, message] of Object.entries(written)) {
      const fault = messageFault(key, message ?? '');
      if (fault) reporter(context)([key], fault);
    }
    return written;
  });

function messageFault(key: string, message: unknown): string | undefined {
  if (typeof message !== 'string')
    return 'must be one text under its whole key, like signIn.title: "Log in", with the quotes';
  if (message.length > MAX_MESSAGE_LENGTH) return `is longer than ${MAX_MESSAGE_LENGTH} characters`;
  return faultOf(key, message);
}

/** Anyone can read a message, so no variable is filled into one. */
const messageFile = fileName.transform(
  attempt(async (name): Promise<MessageFile> => {
    const folder = RealmFolder.current;
    return { path: folder.pathOf(name), texts: await folder.readLiteralYaml(name, messageTexts) };
  }),
);

export const languageFields = {
  languages: listOf(text)
    .optional()
    .describe(
      'The languages of its pages. The first is the fall-back. Default: all that ship, and those in `messages`.',
    ),
  messages: z
    .record(text, messageFile)
    .optional()
    .describe('By language tag: a JSON or YAML file that rewords messages, or adds the language.'),
};

interface LanguageSettings {
  readonly languages?: readonly string[];
  readonly messages?: Readonly<Record<string, MessageFile>>;
}

export function checkLanguages<File extends LanguageSettings>(
  file: File,
  context: z.RefinementCtx,
): File {
  const report = reporter(context);
  const { languages, messages = {} } = file;
  const hasWords = (tag: string): boolean => SHIPPED.has(tag) || Object.hasOwn(messages, tag);
  languages?.forEach((tag, index) => {
    const fault =
      tagFault(tag) ??
      (languages.indexOf(tag) < index ? 'is listed twice' : undefined) ??
      (lineageOf(tag).some(hasWords)
        ? undefined
        : `has no messages; give it a file in "messages", or use ${[...SHIPPED.keys()].join(', ')}`);
    if (fault) report(['languages', index], fault);
  });
  for (const [tag, { path }] of Object.entries(messages)) {
    const isOffered = languages?.flatMap(lineageOf).includes(tag) ?? true;
    const fault = tagFault(tag) ?? (isOffered ? undefined : 'has no effect; add it to "languages"');
    if (fault) report(['messages', tag], fault);
    else warnOfGaps(tag, path, messages);
  }
  return file;
}

function tagFault(tag: string): string | undefined {
  const canonical = canonicalTag(tag.replaceAll('_', '-'));
  if (!canonical) return 'must be a language tag, such as de or pt-BR';
  return canonical === tag ? undefined : `must be written ${canonical}`;
}

/** A new release may bring new messages, which must not stop a realm from loading. */
function warnOfGaps(tag: string, file: string, all: Record<string, MessageFile>): void {
  const lineage = lineageOf(tag);
  if (lineage.some((one) => SHIPPED.has(one))) return;
  const missing = PAGE_KEYS.filter((key) => !lineage.some((one) => all[one]?.texts[key]));
  if (missing.length === 0) return;
  const some = missing.slice(0, 5).join(', ');
  const message = `lacks ${missing.length} of ${PAGE_KEYS.length} messages, which users get in another language; the first: ${some}`;
  RealmFolder.current.warnings.push({ file, line: 1, message });
}
