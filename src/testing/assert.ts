// The suites bring their own assertions, so that they run under any test runner and on any runtime.

import { jsonEqual } from '../base/json.js';

/** Registers one test: `test` from vitest or `node:test`, or anything of that shape. */
export type TestFunction = (name: string, run: () => Promise<void>) => unknown;

/** Throws unless the two are the same JSON. */
export function assertEqual(actual: unknown, expected: unknown, what: string): void {
  if (jsonEqual(actual, expected)) return;
  throw new Error(`${what}: expected ${JSON.stringify(expected)}, got ${JSON.stringify(actual)}`);
}

/** Throws unless `work` rejects, with this `code` if one is given. */
export async function assertRejects(
  work: Promise<unknown>,
  what: string,
  code?: string,
): Promise<void> {
  const failure = await work.then(
    () => undefined,
    (error: unknown) => ({ code: (error as { code?: unknown } | undefined)?.code }),
  );
  if (!failure) throw new Error(`${what}: expected a rejection`);
  if (code) assertEqual(failure.code, code, `${what}: the error's code`);
}
