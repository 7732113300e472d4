// Writes docs/errors.md from the broker's own list of codes.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format } from 'prettier';
import { codes } from '../src/errors/codes.ts';

export const ERRORS_PAGE = fileURLToPath(new URL('../docs/errors.md', import.meta.url));

const INTRODUCTION = `# Error codes

Every refusal has a stable code, a message that is safe to show, and a reference. Search the log for
the reference to find what exactly went wrong. The status is that of the broker's own error page.
Once an application's reply URL is known to be registered, a refusal goes there instead, as an error
of the application's protocol.

\`npm run docs\` writes this page from [\`src/errors/codes.ts\`](../src/errors/codes.ts).

| Code | Status | Message |
| - | - | - |`;

export function errorsPage() {
  const rows = Object.entries(codes).map(
    ([code, [status, message]]) => `| \`${code}\` | ${status} | ${message} |`,
  );
  return format([INTRODUCTION, ...rows].join('\n'), { parser: 'markdown' });
}

if (import.meta.main) writeFileSync(ERRORS_PAGE, await errorsPage());
