import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('..', import.meta.url));

/** Installs the packages of test/runtimes/package.json, unless they are up to date. */
export function installRuntimes() {
  const lock = fs.readFileSync(path.join(folder, 'package-lock.json'), 'utf8');
  const stamp = path.join(folder, 'node_modules', '.installed');
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === lock) return;
  // Its output goes to stderr, since the benchmark's stdout is for tables.
  const options = { cwd: folder, shell: true, stdio: ['ignore', 2, 2] };
  const { status } = spawnSync('npm ci --no-audit --no-fund --loglevel=error', options);
  if (status !== 0) throw new Error(`"npm ci" failed in ${folder}.`);
  fs.writeFileSync(stamp, lock);
}
