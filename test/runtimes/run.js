// Runs the tests that need a browser or another runtime. Arguments go to vitest, so
// `npm run test:runtimes -- hermes` runs one file.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { findChromium } from './support/find-chromium.js';
import { installRuntimes } from './support/install.js';

const here = path.dirname(fileURLToPath(import.meta.url));
const root = path.join(here, '..', '..');

function fail(message) {
  console.error(message);
  process.exit(1);
}

function node(cwd, ...args) {
  const { status } = spawnSync(process.execPath, args, { cwd, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

if (!process.env.npm_execpath) fail('Run this as `npm run test:runtimes`.');
try {
  findChromium();
  installRuntimes();
} catch (error) {
  fail(error.message);
}
node(root, 'scripts/build.js');
const config = path.join(here, 'vitest.config.ts');
node(root, 'node_modules/vitest/vitest.mjs', 'run', '--config', config, ...process.argv.slice(2));
