import { existsSync, readdirSync } from 'node:fs';
import { aptInstall, isOnPath } from './apt.js';

/** Each is the name of a command and of its Debian package. */
const TOOLS = {
  'redis-server': 'the Redis store',
  xmlsec1: 'XML signatures, and so most of SAML and WS-Federation',
  chromium: 'pages in a real browser',
  openssl: 'keys and certificates made by other software',
};

const FONTS = '/usr/share/fonts';

const missingTools = () => Object.keys(TOOLS).filter((tool) => !isOnPath(tool));

// Chromium's package brings no font, and with none it lays out no text.
const hasFont = () =>
  existsSync(FONTS) &&
  readdirSync(FONTS, { recursive: true }).some((file) => /\.[ot]tf$/.test(file));

/** Installs what the tests run, or else says what they will leave out. */
export function provideTestTools() {
  aptInstall([...missingTools(), ...(hasFont() ? [] : ['fonts-dejavu-core'])]);
  const missing = missingTools();
  if (missing.length === 0) return;
  console.warn('Some suites are left out, because a command is not on the PATH:');
  for (const tool of missing) console.warn(`  ${tool.padEnd(14)}${TOOLS[tool]}`);
  console.warn(
    `To run them, install those. On Debian: sudo apt-get install ${missing.join(' ')}\n`,
  );
}
