import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import {
  createTypedCache,
  JsonFileCacheBackend,
  MemoryCacheBackend,
  nodeFileSystem,
  openCache,
} from '../../src/index.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const fixture = (...names) => path.join(root, 'test', 'fixtures', ...names);
export const readJson = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));
export const isLinux = process.platform === 'linux';
export const isWindows = process.platform === 'win32';

/** A new folder that goes when the test ends. */
export function tempFolder() {
  const folder = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), 'typed-cache-')));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export const tempFile = () => path.join(tempFolder(), 'cache.json');

/** A `clock` option that moves only by `advance`. */
export function testClock(now = 1_800_000_000_000) {
  return Object.assign(() => now, {
    advance(milliseconds) {
      now += milliseconds;
    },
  });
}

/** A `logger` option that keeps its `messages`. */
export function testLogger() {
  const messages = [];
  return Object.assign((message) => void messages.push(message), { messages });
}

function closeAfterTest(cache) {
  onTestFinished(() => cache.close().catch(() => {}));
  return cache;
}

export const memoryCache = (options = {}) =>
  closeAfterTest(createTypedCache({ backend: new MemoryCacheBackend(), ...options }));

export const fileCache = async (options = {}) =>
  closeAfterTest(await openCache({ path: options.path ?? tempFile(), ...options }));

/** A cache on Node's files with some of the port's methods replaced. It counts its `commits`. */
export function spiedCache(file, overrides = {}, options = {}) {
  const spy = { commits: 0 };
  const base = { ...nodeFileSystem, ...overrides };
  const fileSystem = {
    ...base,
    async rename(from, to, lock) {
      await base.rename(from, to, lock);
      if (to === file) spy.commits++;
    },
  };
  const { enableRecovery, writeDelay, journal, watch, lockTimeout, ...rest } = options;
  const { logger, clock } = rest;
  const fileOptions = { enableRecovery, writeDelay, journal, watch, lockTimeout, logger, clock };
  const backend = new JsonFileCacheBackend({ path: file, fileSystem, ...fileOptions });
  return { cache: closeAfterTest(createTypedCache({ backend, ...rest })), spy };
}

/** Waits for a real event, such as a watcher's, to make `check` pass. */
export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 5 });

/** A promise with its `resolve` and `reject`. */
export function deferred() {
  const handles = {};
  const promise = new Promise((resolve, reject) => Object.assign(handles, { resolve, reject }));
  return { promise, ...handles };
}
