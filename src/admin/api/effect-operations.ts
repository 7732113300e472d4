import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { isGroup } from '../../realms/editing/written.js';
import { newlyFailing } from '../../sign-in/effect/effect.js';
import { exportedSignIns } from '../services/effect/exported-sign-ins.js';
import { checkTestsHold, type Previews } from '../services/effect/previews.js';
import { SignInExport } from '../services/effect/sign-in-export.js';
import { TraceTests } from '../services/effect/trace-tests.js';
import { type Call, isOn, type Operation, type OperationGroup, type Result } from './operation.js';

/** Proxies refuse long headers. */
const MAX_NAMED = 10;
const MAX_NAME = 80;

@Injectable()
export class EffectOperations implements OperationGroup {
  constructor(
    private readonly recent: SignInExport,
    private readonly tests: TraceTests,
  ) {}

  get operations(): Operation[] {
    const { recent, tests } = this;
    return [
      {
        name: 'exportRecentSignIns',
        method: 'GET',
        path: '/realms/{realm}/recent-sign-ins',
        summary: 'What recent sign-ins were judged on, for `crossrealm check --sign-ins`',
        gives: exportedSignIns,
        run: async ({ admin, realm }) => ({ body: await recent.of(admin, realm) }),
      },
      {
        name: 'addTraceAsTest',
        method: 'POST',
        path: '/realms/{realm}/traces/{id}/test',
        summary: "Add a trace to the realm's tests, unless they have it already",
        gives: z.strictObject({ test: z.looseObject({}), isNew: z.boolean() }),
        run: async ({ admin, realm, id }) => ({ body: await tests.add(admin, realm, id) }),
      },
    ];
  }
}

/** Gives each edit its `dryRun` and `requireTests`, and has its answer name the tests that it broke. */
export function withPreviews(previews: Previews, operations: readonly Operation[]): Operation[] {
  return operations.map((operation) => {
    if (!operation.isEdit) return operation;
    const query = [...(operation.query ?? []), 'dryRun', 'requireTests'] as const;
    return { ...operation, query, run: (call) => runEdit(previews, operation, call) };
  });
}

async function runEdit(
  previews: Previews,
  operation: Operation,
  call: Call,
): Promise<Result | void> {
  const { admin, realm, query } = call;
  const edit = (): Promise<Result | void> => operation.run({ ...call, body: asItem(call.body) });
  const check = isOn(query, 'requireTests') ? checkTestsHold : undefined;
  if (isOn(query, 'dryRun')) {
    const effect = await previews.effectOf(admin, realm, edit);
    check?.(effect.tests);
    return { status: 200, body: effect };
  }
  const { result, tests } = await previews.tested(admin, realm, edit, check);
  const failingTests = newlyFailing(tests).map(({ name }) => name);
  if (failingTests.length === 0) return result;
  const body = isGroup(result?.body) ? { ...result.body, failingTests } : result?.body;
  return { ...result, body, headers: { 'Failing-Tests': asHeader(failingTests) } };
}

/** So that an answer can be written back as it came. */
function asItem(body: unknown): unknown {
  if (!isGroup(body)) return body;
  const { failingTests: _failingTests, ...item } = body;
  return item;
}

/** A list of strings (RFC 8941), with `%` and all that such a string cannot hold percent-encoded. */
function asHeader(names: readonly string[]): string {
  const encoded = (name: string): string =>
    Buffer.from(name)
      .toString('utf8', 0, MAX_NAME)
      .replace(/[^ -~]|["\\%]/gu, encodeURIComponent);
  return names
    .slice(0, MAX_NAMED)
    .map((name) => `"${encoded(name)}"`)
    .join(', ');
}
