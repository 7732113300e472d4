// Writes the files that are generated from the built source.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { errorsPage } from './error-table.js';
import { editorSchema, referencePage } from './reference.js';

const WRITERS = {
  'docs/errors.md': errorsPage,
  'docs/reference.md': referencePage,
  'realm.schema.json': editorSchema,
};

export function generatedFiles() {
  return Promise.all(
    Object.entries(WRITERS).map(async ([name, write]) => {
      const filepath = join(import.meta.dirname, '..', name);
      const isJson = name.endsWith('.json');
      return [
        filepath,
        isJson
          ? `${write()}\n`
          : await format(write(), { ...(await resolveConfig(filepath)), filepath }),
      ];
    }),
  );
}

if (import.meta.main) for (const [path, text] of await generatedFiles()) writeFileSync(path, text);
