// Runs on Node for Windows. This process plays the other program that holds a file.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as wait } from 'node:timers/promises';
import { openCache } from 'typed-cache-json';
import { inBothModes } from '../platforms/node/real/common.js';
import {
  check,
  fileWith,
  runChecks,
  scratch,
  start,
  valuesIn,
  withCache,
} from '../platforms/node/real/harness.js';

/** libuv's flag for opening a file that nobody else may then open. */
const EXCLUSIVE = 0x10000000;

assert.equal(process.platform, 'win32');

/** Holds a file as a virus scanner does, and returns a function that lets go. */
function holdExclusively(file) {
  const descriptor = fs.openSync(file, EXCLUSIVE);
  assert.throws(() => fs.readFileSync(file), { code: 'EBUSY' });
  return () => fs.closeSync(descriptor);
}

/** Keeps a file open as a reader does, which is enough to stop a rename onto it. */
function holdForReading(file) {
  const descriptor = fs.openSync(file, 'r');
  fs.writeFileSync(`${file}-probe`, '');
  assert.throws(() => fs.renameSync(`${file}-probe`, file), { code: 'EPERM' });
  fs.rmSync(`${file}-probe`);
  return () => fs.closeSync(descriptor);
}

/** Runs `work`, and lets go of a hold after `ms`. */
const holding = async (release, ms, work) =>
  (await Promise.all([work(), wait(ms).then(release)]))[0];

check('opening waits for a file that is held for 600 ms', async () => {
  const file = await fileWith({ a: 1 });
  assert.deepEqual(await holding(holdExclusively(file), 600, () => valuesIn(file)), { a: 1 });

  const reader = start('readSync', file);
  await reader.said();
  await holding(holdExclusively(file), 600, async () => reader.go());
  assert.equal(JSON.parse((await reader.succeeds())[1]).a.payload, 1);
});

check('opening waits for a held journal', async () => {
  const file = await fileWith({ a: 1 });
  const writer = start('putAndWait', file, { journal: true });
  await writer.said();
  await writer.kill();
  const values = await holding(holdExclusively(`${file}.journal`), 600, () => valuesIn(file));
  assert.deepEqual(values, { a: 1, child: 'written' });
});

inBothModes('a commit waits for a reader that keeps the file open for 2 s', async (options) => {
  const file = await fileWith({ a: 1, b: 1 });
  await withCache(file, options, async (cache) => {
    await holding(holdForReading(file), 2000, () => cache.put('a', 2).then(() => cache.flush()));
    await holding(holdExclusively(`${file}.bak`), 600, () => cache.remove('b'));
  });
  assert.deepEqual(await valuesIn(file), { a: 2 });
});

check('a file that stays open is WRITE_FAILED after lockTimeout, and nothing changes', async () => {
  const file = await fileWith({ a: 1 });
  await withCache(file, { lockTimeout: '100ms' }, async (cache) => {
    const release = holdForReading(file);
    await assert.rejects(cache.put('a', 2), { code: 'WRITE_FAILED' }).finally(release);
    await cache.put('b', 2);
  });
  assert.deepEqual(await valuesIn(file), { a: 1, b: 2 });
});

inBothModes('the save at exit waits for a file that is held for 1 s', async (options) => {
  for (const hold of [holdExclusively, holdForReading]) {
    const file = await fileWith({ a: 1 });
    const child = start('putAndWait', file, { writeDelay: '1h', ...options });
    await child.said();
    await holding(hold(file), 1000, async () => child.go());
    await child.succeeds();
    assert.deepEqual(await valuesIn(file), { a: 1, child: 'written' });
  }
});

check('SIGTERM is a hard kill, which loses delayed writes and nothing else', async () => {
  const file = await fileWith({ a: 1 });
  const child = start('putAndWait', file, { writeDelay: '1h' });
  await child.said();
  await child.kill('SIGTERM');
  assert.deepEqual(await valuesIn(file), { a: 1 });
});

check('a folder that we may not write is WRITE_FAILED without waiting for the lock', async () => {
  const denied = path.join(scratch, 'denied');
  assert.throws(() => fs.mkdirSync(path.join(denied, 'probe')), { code: 'EPERM' });
  for (const name of ['cache.json', 'new/cache.json']) {
    const cache = await openCache({ path: path.join(denied, name), lockTimeout: '1h' });
    await assert.rejects(cache.put('a', 1), { code: 'WRITE_FAILED' });
  }
});

check('spellings of one path in another case share a cache', async () => {
  const file = await fileWith({ a: 1 });
  await withCache(file, {}, async (first) => {
    const other = path.join(path.dirname(file), 'CACHE.JSON').replaceAll('\\', '/');
    await withCache(other, {}, (second) => second.put('b', 2));
    await first.put('c', 3);
  });
  assert.deepEqual(await valuesIn(file), { a: 1, b: 2, c: 3 });
});

check('appName leads to the local application data', async () => {
  const appName = path.basename(scratch);
  const cache = await openCache({ appName });
  await cache.put('a', 1);
  await cache.close();
  const folder = path.join(fs.realpathSync.native(process.env.LOCALAPPDATA), appName);
  assert.deepEqual(await valuesIn(path.join(folder, 'Data', 'cache.json')), { a: 1 });
  fs.rmSync(folder, { recursive: true });
});

await runChecks(`Node ${process.versions.node} for Windows, under Wine`);
