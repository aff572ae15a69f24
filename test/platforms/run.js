// Runs the tests that need a browser or another runtime. Arguments go to vitest, so
// `npm run test:platforms -- hermes` runs one file.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { findChromium } from './support/find-chromium.js';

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

function installRuntimes(npm) {
  const lock = fs.readFileSync(path.join(here, 'package-lock.json'), 'utf8');
  const stamp = path.join(here, 'node_modules', '.installed');
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === lock) return;
  node(here, npm, 'ci', '--no-audit', '--no-fund', '--loglevel=error');
  fs.mkdirSync(path.dirname(stamp), { recursive: true });
  fs.writeFileSync(stamp, lock);
}

try {
  findChromium();
} catch (error) {
  fail(error.message);
}
installRuntimes(process.env.npm_execpath ?? fail('Run this as `npm run test:platforms`.'));
node(root, 'scripts/build.js');
const config = path.join(here, 'vitest.config.ts');
node(root, 'node_modules/vitest/vitest.mjs', 'run', '--config', config, ...process.argv.slice(2));
