import fs from 'node:fs';
import path from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll } from 'vitest';
import { alias } from '../../scripts/write-file-atomic.js';
import { root } from './index.js';

/**
 * Compiles a script, with the source it imports, into a file that a child process or a worker can
 * run. Call it at the top of a test file.
 */
export function bundleScript(script) {
  // Inside node_modules, so that the script finds the package's dependencies.
  const cache = path.join(root, 'node_modules', '.cache');
  fs.mkdirSync(cache, { recursive: true });
  const folder = fs.mkdtempSync(path.join(cache, 'script-'));
  afterAll(() => fs.rmSync(folder, { recursive: true, force: true }));
  const outfile = path.join(folder, `${path.parse(script).name}.mjs`);
  buildSync({
    entryPoints: [path.resolve(root, script)],
    outfile,
    bundle: true,
    alias,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    target: 'node20',
  });
  return outfile;
}
