// Test runners and Node itself load the package, each with its default configuration.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { desktop, node, root, scratch } from './support/apps.js';

const jest = (...args) => node(desktop, ['node_modules/jest/bin/jest.js', '--runInBand', ...args]);
// `--config` keeps it from finding the repository's own.
const vitest = (...args) =>
  node(desktop, [
    'node_modules/vitest/vitest.mjs',
    'run',
    '--config',
    'vitest.config.mjs',
    ...args,
  ]);

test('Jest', async () => {
  assert.match(await jest('plain.test.js', 'page.test.js'), /Test Suites: 2 passed/);
});

test('ts-jest', async () => {
  assert.match(await jest('--preset', 'ts-jest', 'typed.spec.ts'), /Test Suites: 1 passed/);
});

test('Vitest', async () => {
  assert.match(await vitest('mocked'), /Test Files +1 passed/);
});

test('one line of Jest puts /memory in the place of /electron', async () => {
  assert.match(await jest('memory.test.js'), /Tests: +4 passed/);
});

test('one line of Vitest does the same', async () => {
  assert.match(await vitest('memory.test.mjs'), /Tests +4 passed/);
});

test('the tests in docs/testing.md', async (t) => {
  const page = fs.readFileSync(path.join(root, 'docs', 'testing.md'), 'utf8');
  const samples = [...page.matchAll(/^```ts no-run\n(.*?)^```/gms)];
  const folder = fs.mkdtempSync(path.join(desktop, 'manual-'));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  for (const [index, [, code]] of samples.entries()) {
    fs.writeFileSync(path.join(folder, `${index}.test.ts`), code);
  }
  assert.match(await vitest(folder), new RegExp(`Test Files +${samples.length} passed`));
});

test('one copy is loaded where Node can require ESM', async (t) => {
  await node(desktop, ['tests/copies.mjs', 'one', scratch(t)]);
});

test('two copies work together where it cannot', async (t) => {
  await node(desktop, ['--no-experimental-require-module', 'tests/copies.mjs', 'two', scratch(t)]);
});

// write-file-atomic loads crypto at the first write, and env-paths makes Node set up its streams.
test('opening a cache and reading it loads no slow module of our own choosing', async (t) => {
  const script = `
    const before = new Set(process.moduleLoadList);
    const { openCache, openSettings } = await import('typed-cache-json');
    const cache = await openCache({ path: process.argv[1] });
    await openSettings(cache, { defaults: { a: 1 } });
    await cache.get('b');
    console.log(process.moduleLoadList.filter((name) => !before.has(name)).join('\\n'));`;
  const file = path.join(scratch(t), 'cache.json');
  const loaded = await node(desktop, ['--input-type=module', '-e', script, file]);
  assert.match(loaded, /NativeModule os$/m);
  assert.doesNotMatch(loaded, /NativeModule (crypto|child_process|worker_threads)$/m);
});
