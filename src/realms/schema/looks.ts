import { extname } from 'node:path';
import { z } from 'zod';
import { isSafeUrl } from '../../base/http/addresses.js';
import { RealmFolder } from '../realm-folder.js';
import { attempt, fileName, reporter, text } from './values.js';

const IMAGE_TYPES = ['.svg', '.png', '.jpg', '.jpeg', '.webp'];

/** Anyone can fetch such a file, so its ending must show that it is meant for that. */
const publicFile = (types: readonly string[]): z.ZodType<{ type: string; bytes: Buffer }> =>
  fileName.transform(
    attempt((file) => {
      const type = extname(file).toLowerCase();
      if (!types.includes(type)) throw new Error(`it must be one of ${types.join(' ')}`);
      return { type, bytes: RealmFolder.current.read(file) };
    }),
  );

const link = text.refine(
  (value) => isSafeUrl(value.replace(/#\S*$/, '')) || /^mailto:[^\s@]+@\S+$/.test(value),
  'must be an https URL or a mailto: address',
);

/** How a realm's pages look. */
export const looksFields = {
  logo: publicFile(IMAGE_TYPES).optional().describe('An image for its pages.'),
  darkLogo: publicFile(IMAGE_TYPES)
    .optional()
    .describe("Takes the logo's place where the user prefers dark pages."),
  color: text
    .regex(/^#[\da-f]{6}$/i, 'must be like "#2457c5", with the quotes')
    .default('#2457c5')
    .describe('The colour of its pages.'),
  stylesheet: publicFile(['.css'])
    .optional()
    .describe("A CSS file that its pages load after the broker's own."),
  links: z
    .strictObject({
      help: link.optional().describe('Where users get help.'),
      privacy: link.optional().describe('Its privacy notice.'),
      terms: link.optional().describe('Its terms of use.'),
    })
    .optional()
    .describe('Shown at the foot of its pages.'),
};

export function checkLooks<File extends { logo?: unknown; darkLogo?: unknown }>(
  file: File,
  context: z.RefinementCtx,
): File {
  if (file.darkLogo && !file.logo) reporter(context)(['darkLogo'], 'has no effect without "logo"');
  return file;
}
