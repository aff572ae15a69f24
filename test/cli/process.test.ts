import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { bundleScript } from '../support/bundle.js';
import { fileCache, readJson } from '../support/index.js';
import { fileHolding, fileWith } from './support.js';

const bin = bundleScript('src/cli/bin.ts');
const start = (args, options) => spawn(process.execPath, [bin, ...args], options);

async function finish(child) {
  const [stdout, stderr, [exitCode]] = await Promise.all([
    child.stdout?.readable ? text(child.stdout) : '',
    text(child.stderr),
    once(child, 'exit'),
  ]);
  return { stdout, stderr, exitCode };
}

const largeFile = () => fileWith((cache) => cache.put('a', 'x'.repeat(2_000_000)));

test('the exit code reaches the shell', async () => {
  expect(await finish(start(['verify', fileHolding('{}')]))).toMatchObject({ exitCode: 0 });
  expect(await finish(start(['verify', fileHolding('{')]))).toMatchObject({ exitCode: 1 });
});

test('long output arrives whole through a pipe', async () => {
  const { stdout } = await finish(start(['get', await largeFile(), 'a']));
  expect(stdout).toHaveLength(2_000_003);
});

test('a reader that stops early is no error', async () => {
  const child = start(['get', await largeFile(), 'a']);
  child.stdout.destroy();
  expect(await finish(child)).toEqual({ stdout: '', stderr: '', exitCode: 0 });
});

test.runIf(process.platform === 'linux')('output that cannot be written is one', async () => {
  const full = fs.openSync('/dev/full', 'w');
  const child = start(['list', fileHolding('{}')], { stdio: ['ignore', full, 'pipe'] });
  fs.closeSync(full);
  expect((await finish(child)).exitCode).toBe(3);
});

test('commands lose no write of a running app, which brings back nothing they removed', async () => {
  const rounds = ['r0', 'r1', 'r2'];
  const file = await fileWith(async (cache) => {
    for (const tag of rounds) await cache.put(tag, 1, { tags: [tag] });
  });
  const app = await fileCache({ path: file });
  const acknowledged = [];
  let isRunning = true;
  const writing = (async () => {
    for (let n = 0; isRunning; n++) {
      await Promise.all([app.put(`k${n}`, n), app.put(`expired${n}`, n, { ttl: 0 })]);
      acknowledged.push(`k${n}`);
    }
  })();
  try {
    for (const tag of rounds) {
      const lines = [
        ['invalidate', file, tag],
        ...['purge', 'repair', 'verify'].map((c) => [c, file]),
      ];
      const outcomes = await Promise.all(lines.map((line) => finish(start(line))));
      for (const outcome of outcomes) expect(outcome).toMatchObject({ stderr: '', exitCode: 0 });
      expect(outcomes[0].stdout).toBe('Removed 1 entry.\n');
      expect(outcomes[1].stdout).toMatch(/^Removed [1-9]/);
    }
  } finally {
    isRunning = false;
    await writing;
  }
  const kept = Object.keys(readJson(file).entries).filter((key) => !key.startsWith('expired'));
  expect(kept.sort()).toEqual(acknowledged.sort());
});
