import { z } from 'zod';
import {
  type ExportedSignIns,
  exportedSignIns,
} from '../../admin/services/effect/exported-sign-ins.js';
import { explain } from '../../base/errors/refusal.js';
import { readInput } from '../../base/input/read-input.js';
import { escapeControls } from '../../base/log/log-formats.js';
import { decodeText } from '../../base/text/decode.js';
import { jsonObject } from '../../base/text/json.js';
import type { Realm } from '../../realms/realm.js';
import { DEFAULT_URL } from '../../server/default-url.js';
import { readRealms } from '../../server/read-realms.js';
import { runTests } from '../../sign-in/effect/realm-tests.js';
import { mayDecideOtherwise } from './changed-settings.js';
import { compareRealm } from './compare-realm.js';
import { effectLines, type RealmEffect } from './effect-lines.js';

/** 2 is taken, for wrong usage. */
const STATUS = { same: 0, failing: 1, different: 3, unsure: 4 };

/** Gives the exit status. It reads these folders and files, and contacts nothing. */
export async function printComparison(
  folder: string,
  against: string,
  files: readonly string[],
  { json }: { readonly json?: boolean },
): Promise<number> {
  const realms = await compareFolders(folder, against, files);
  const lines = json
    ? JSON.stringify({ realms }, undefined, 2).split('\n')
    : realms.flatMap(effectLines);
  console.log(lines.map(escapeControls).join('\n'));
  return exitStatusOf(realms);
}

async function compareFolders(
  folder: string,
  against: string,
  files: readonly string[],
): Promise<RealmEffect[]> {
  const realms = byId(await readRealms(folder, DEFAULT_URL));
  const earlier = byId(await readRealms(against, DEFAULT_URL));
  const recent = new Map<string, ExportedSignIns>();
  for (const file of files) {
    const exported = await readSignIns(file);
    if (!realms.has(exported.realm) && !earlier.has(exported.realm))
      throw new Error(`${file} is of the realm ${exported.realm}, which neither folder has`);
    if (recent.has(exported.realm))
      throw new Error(`${file} is of a realm that has a file already`);
    recent.set(exported.realm, exported);
  }
  const effects: RealmEffect[] = [];
  for (const id of [...new Set([...realms.keys(), ...earlier.keys()])].toSorted()) {
    const [was, is] = [earlier.get(id), realms.get(id)];
    if (!is) effects.push({ id, is: 'removed' });
    else if (!was) effects.push({ id, is: 'added', tests: await runTests(is) });
    else {
      const effect = await compareRealm(was, is, recent.get(id));
      const isUntried = effect.signIns.count === 0 && mayDecideOtherwise(was, is);
      effects.push({ id, ...effect, ...(isUntried && { isUntried }) });
    }
  }
  return effects;
}

function exitStatusOf(effects: readonly RealmEffect[]): number {
  const isDifferent = ({ is, loses = [], gains = [], changes = [] }: RealmEffect): boolean =>
    is !== undefined || loses.length + gains.length + changes.length > 0;
  if (effects.some(({ tests }) => tests?.failing.length)) return STATUS.failing;
  if (effects.some(isDifferent)) return STATUS.different;
  const isUnsure = effects.some(({ unjudged, isUntried }) => isUntried || unjudged?.length);
  return isUnsure ? STATUS.unsure : STATUS.same;
}

const byId = (realms: readonly Realm[]): Map<string, Realm> =>
  new Map(realms.map((realm) => [realm.id, realm]));

async function readSignIns(file: string): Promise<ExportedSignIns> {
  const bytes = await readInput(file).catch((error: unknown) => {
    throw new Error(`${file}: ${explain(error)}`);
  });
  const { data, error } = exportedSignIns.safeParse(jsonObject(decodeText(bytes)));
  if (data) return data;
  const [fault] = z.prettifyError(error).split('\n✖');
  throw new Error(`${file} is not what the admin API's recent-sign-ins gives\n${fault}`);
}
