import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { ERRORS_PAGE, errorsPage } from '../../scripts/error-table.js';

it('docs/errors.md lists the codes as they are (if not, run `npm run docs`)', async () => {
  expect(readFileSync(ERRORS_PAGE, 'utf8')).toBe(await errorsPage());
});
