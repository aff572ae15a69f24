// A small test runner, since vitest does not start under Wine.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { openCache } from 'typed-cache-json';

const CHECK_TIMEOUT_MS = 240_000;
const here = path.dirname(fileURLToPath(import.meta.url));
const checks = [];
const running = new Set();

/** Where the checks make their folders, and the runner's own arguments. */
export const [scratch, ...flags] = process.argv.slice(2);
export const isFull = flags.includes('--full');

export const check = (name, run) => checks.push({ name, run });
export const newFolder = () => fs.mkdtempSync(path.join(scratch, 'check-'));
export const newFile = () => path.join(newFolder(), 'cache.json');
export const namesBeside = (file) => fs.readdirSync(path.dirname(file)).sort();

/** Opens a cache, uses it and closes it. It must log nothing. */
export async function withCache(file, options, use) {
  const logged = [];
  const cache = await openCache({ path: file, logger: (line) => logged.push(line), ...options });
  const result = await use(cache).finally(() => cache.close());
  assert.deepEqual(logged, []);
  return result;
}

/** What a new start finds. */
export const valuesIn = (file) =>
  withCache(file, {}, async (cache) => {
    const pairs = (await cache.keys()).map(async (key) => [key, await cache.get(key)]);
    return Object.fromEntries(await Promise.all(pairs));
  });

/** A closed cache file with these values. */
export async function fileWith(values) {
  const file = newFile();
  await withCache(file, {}, (cache) => cache.putMany(Object.entries(values)));
  return file;
}

function startNode(args, env) {
  const child = spawn(process.execPath, args, { env: { ...process.env, ...env } });
  const lines = [];
  const news = new EventEmitter();
  let stderr = '';
  createInterface({ input: child.stdout }).on('line', (line) =>
    news.emit('line', lines.push(line)),
  );
  child.stderr.on('data', (text) => {
    stderr += text;
  });
  running.add(child);
  const ended = once(child, 'close').then(([code]) => {
    running.delete(child);
    return { code, stderr };
  });
  return {
    lines,
    ended,
    go: () => child.stdin.end(),
    kill: (signal = 'SIGKILL') => child.kill(signal) && ended,
    /** Waits for this many lines. */
    async said(count = 1) {
      while (lines.length < count) {
        const end = await Promise.race([once(news, 'line').then(() => {}), ended]);
        if (end && lines.length < count) assert.fail(`It ended early: ${JSON.stringify(end)}`);
      }
    },
    /** Waits for a clean end, and returns the lines. */
    async succeeds() {
      assert.deepEqual(await ended, { code: 0, stderr: '' });
      return lines;
    },
  };
}

/** Starts a job of job.js in another process. */
export const start = (job, file, options = {}, env = {}) =>
  startNode([path.join(here, 'job.js'), job, file, JSON.stringify(options)], env);

/** Starts the package's command. */
export const command = (...args) => startNode([path.join(here, 'dist/cli/bin.js'), ...args]);

/** Runs the checks, or those whose name holds the text after `--only=`, and ends the process. */
export async function runChecks(title) {
  const say = (line) => fs.writeSync(1, `${line}\n`);
  const only = flags.find((flag) => flag.startsWith('--only='))?.slice('--only='.length) ?? '';
  const chosen = checks.filter(({ name }) => name.includes(only));
  let failures = 0;
  say(`\n${title}`);
  for (const { name, run } of chosen) {
    const started = performance.now();
    let timer;
    const timeUp = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error('It took too long.')), CHECK_TIMEOUT_MS);
    });
    try {
      const note = await Promise.race([run(), timeUp]);
      const seconds = ((performance.now() - started) / 1000).toFixed(1);
      say(`  ok   ${name} (${note ? `${note}, ` : ''}${seconds} s)`);
    } catch (error) {
      failures++;
      say(`  FAIL ${name}\n${error.stack}`);
    }
    clearTimeout(timer);
    for (const child of running) child.kill('SIGKILL');
  }
  say(`${chosen.length - failures} of ${chosen.length} checks passed.`);
  process.exit(failures > 0 ? 1 : 0);
}
