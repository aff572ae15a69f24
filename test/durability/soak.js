// The durability and file tests, with 1,000 kills and far more seeds. Set SEED to repeat a run.

import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const seed = process.env.SEED ?? String(Math.floor(Math.random() * 2 ** 31));
const chosen =
  process.argv.length > 2
    ? process.argv.slice(2)
    : ['test/durability/', 'test/backends/json-file/'];
console.log(`SEED=${seed}`);
const { status } = spawnSync(
  process.execPath,
  ['node_modules/vitest/vitest.mjs', 'run', ...chosen],
  {
    cwd: root,
    env: { ...process.env, SOAK: '1', SEED: seed },
    stdio: 'inherit',
  },
);
process.exitCode = status ?? 1;
