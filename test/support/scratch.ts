import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const undo = [];

/** Registers something to undo when the test file ends. */
export function atEnd(step) {
  undo.push(step);
}

export async function cleanUp() {
  for (const step of undo.splice(0).toReversed()) await step();
}

/** A temporary folder that holds these files. */
export function scratchFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'crossrealm-'));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}
