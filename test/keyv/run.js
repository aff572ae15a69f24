// Runs the tests that need Keyv's own packages and a real Redis, which it starts and stops.
import { execSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));

if (spawnSync('redis-server', ['--version']).error) {
  console.error(
    'These tests need redis-server on the PATH: `apt-get install redis-server` or `brew install redis`.',
  );
  process.exit(1);
}

// The test suite depends on sqlite3, whose native build nothing here uses.
execSync('npm ci --ignore-scripts --no-audit --no-fund --loglevel=error', {
  cwd: here,
  stdio: 'inherit',
});

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'typed-cache-redis-'));
const port = await freePort();
const redis = spawn(
  'redis-server',
  ['--bind', '127.0.0.1', '--port', port, '--dir', folder, '--save', ''],
  { stdio: ['ignore', 'pipe', 'inherit'] },
);
const stopped = once(redis, 'exit');
let tests;
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (tests ?? redis).kill());

try {
  await ready(redis);
  const vitest = path.join(here, 'node_modules', 'vitest', 'vitest.mjs');
  tests = spawn(process.execPath, [vitest, 'run', ...process.argv.slice(2)], {
    cwd: here,
    stdio: 'inherit',
    env: { ...process.env, TEST_REDIS_URL: `redis://127.0.0.1:${port}` },
  });
  process.exitCode = (await once(tests, 'exit'))[0] ?? 1;
} finally {
  redis.kill();
  await stopped;
  fs.rmSync(folder, { recursive: true, force: true });
}

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return String(port);
}

function ready(server) {
  return new Promise((resolve, reject) => {
    let log = '';
    server.stdout.on('data', (chunk) => {
      log += chunk;
      if (/ready to accept connections/i.test(log)) resolve();
    });
    server.on('exit', () => reject(new Error(`redis-server did not start:\n${log}`)));
  });
}
