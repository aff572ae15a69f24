import path from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { root } from '../support/index.js';

/** Every module and package that a source file leads to, whether or not it is used. */
function importsOf(entry) {
  const { metafile } = buildSync({
    entryPoints: [path.join(root, 'src', entry)],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    metafile: true,
    write: false,
  });
  return Object.values(metafile.inputs).flatMap(({ imports }) => imports.map(({ path }) => path));
}

// With a second entry point, it would move to the chunk that all of them load.
test.each([
  ['index.ts', true],
  ['platforms/electron/index.ts', false],
  ['cli/bin.ts', false],
])('%s loads env-paths: %s', (entry, expected) => {
  expect(importsOf(entry).includes('env-paths')).toBe(expected);
});
