import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { aptInstall, canInstall, isOnPath } from './apt.js';
import { postgresFolder } from './postgres-folder.js';

/** Each is the name of a command, and of its Debian package unless `PACKAGES` has another. */
const TOOLS = {
  'redis-server': 'the Redis store',
  postgres: 'durable records in PostgreSQL',
  xmlsec1: 'XML signatures, and so most of SAML and WS-Federation',
  chromium: 'pages in a real browser',
  nginx: 'the layout of docker-compose.yml',
  openssl: 'keys and certificates made by other software',
  keytool: "Fediz's keystores",
};

const PACKAGES = { keytool: 'default-jre-headless', postgres: 'postgresql' };
const packagesOf = (tools) => tools.map((tool) => PACKAGES[tool] ?? tool);

const FONTS = '/usr/share/fonts';
const POLICY = '/usr/sbin/policy-rc.d';

const missingTools = () =>
  Object.keys(TOOLS).filter((tool) => !(tool === 'postgres' ? postgresFolder() : isOnPath(tool)));

// Chromium's package brings no font, and with none it lays out no text.
const hasFont = () =>
  existsSync(FONTS) &&
  readdirSync(FONTS, { recursive: true }).some((file) => /\.[ot]tf$/.test(file));

/** Debian starts a service as it installs it, unless its policy file forbids that. */
function installWithoutServices(packages) {
  const needsPolicy = packages.length > 0 && canInstall() && !existsSync(POLICY);
  if (needsPolicy) writeFileSync(POLICY, '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  try {
    aptInstall(packages);
  } finally {
    if (needsPolicy) rmSync(POLICY);
  }
}

/** Installs what the tests run, or else says what they will leave out. */
export function provideTestTools() {
  installWithoutServices([
    ...packagesOf(missingTools()),
    ...(hasFont() ? [] : ['fonts-dejavu-core']),
  ]);
  const missing = missingTools();
  if (missing.length === 0) return;
  console.warn('Some suites are left out, because a command is not on the PATH:');
  for (const tool of missing) console.warn(`  ${tool.padEnd(14)}${TOOLS[tool]}`);
  console.warn(
    `To run them, install those. On Debian: sudo apt-get install ${packagesOf(missing).join(' ')}\n`,
  );
}
