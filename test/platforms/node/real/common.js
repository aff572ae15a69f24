// The checks that every system and disk must pass, with and without the journal.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as wait } from 'node:timers/promises';
import * as api from 'typed-cache-json';
import { backendSuite, fileSystemSuite } from 'typed-cache-json/testing';
import { mainJobs } from '../../../runtimes/scripts/main-jobs.js';
import { mainJobsAnswer } from '../../../runtimes/support/main-jobs-answer.js';
import {
  check,
  command,
  fileWith,
  isFull,
  namesBeside,
  newFile,
  newFolder,
  start,
  valuesIn,
  withCache,
} from './harness.js';

const { nodeFileSystem: fileSystem, JsonFileCacheBackend } = api;

/** Registers a check for each way of writing. It is given the options. */
export function inBothModes(name, run) {
  check(name, () => run({}));
  check(`${name}, with a journal`, () => run({ journal: true }));
}

async function runSuite(suite, options) {
  const tests = [];
  suite({ test: (name, run) => tests.push([name, run]), ...options });
  for (const [name, run] of tests) {
    await run().catch((error) => assert.fail(`${name}: ${error.stack}`));
  }
  return `${tests.length} tests`;
}

inBothModes('caching, fetching and settings', async (options) => {
  const file = path.join(newFolder(), 'new földer 100%', 'cache.json');
  assert.deepEqual(await mainJobs(api, { path: file, ...options }), mainJobsAnswer);
  assert.deepEqual(namesBeside(file), ['cache.json', 'cache.json.bak']);
});

check('the file-system suite', () =>
  runSuite(fileSystemSuite, { fileSystem, createFolder: newFolder }),
);

inBothModes('the backend suite', (options) => {
  const createBackend = () => new JsonFileCacheBackend({ path: newFile(), fileSystem, ...options });
  return runSuite(backendSuite, { createBackend });
});

for (const [name, modes] of Object.entries({
  'three processes lose nothing': [{}, {}, { writeDelay: '1h' }],
  'three processes lose nothing, two with a journal': [{ journal: true }, { journal: true }, {}],
})) {
  check(name, async () => {
    const file = newFile();
    const count = isFull ? 150 : 12;
    const writers = modes.map((mode, id) => start('count', file, { id, count, ...mode }));
    for (const { said } of writers) await said();
    for (const { go } of writers) go();
    for (const { succeeds } of writers) await succeeds();
    const values = await valuesIn(file);
    assert.equal(values.count, 3 * count);
    assert.equal(Object.keys(values).length, 3 * count + 1);
  });
}

inBothModes('killed processes lose nothing acknowledged', async (options) => {
  const file = newFile();
  const rounds = isFull ? 30 : 3;
  for (let round = 0; round < rounds; round++) {
    const killed = ['a', 'b'].map(async (id, index) => {
      const writer = start('writeForever', file, { id, ...options });
      await writer.said();
      await wait((round * 17 + index * 29) % 60);
      assert.equal((await writer.kill()).stderr, '');
      return [id, Number(writer.lines.at(-1))];
    });
    const acknowledged = await Promise.all(killed);
    const cache = await api.openCache({ path: file, logger() {} });
    for (const [id, last] of acknowledged) {
      const value = await cache.get(id);
      assert.ok(value === last || value === last + 1, `${last} was saved, and ${value} is there`);
      assert.equal(await cache.get(`${id}-twin`), value);
    }
    await cache.close();
  }
  return `${2 * rounds} kills`;
});

check('a process killed in a run of appends loses nothing acknowledged', async () => {
  const file = newFile();
  for (let round = 0; round < (isFull ? 20 : 2); round++) {
    const writer = start('appendForever', file, { journal: true });
    await writer.said();
    await wait((round * 17) % 60);
    assert.equal((await writer.kill()).stderr, '');
    const last = Number(writer.lines.at(-1));
    const { count } = await valuesIn(file);
    assert.ok(count === last || count === last + 1, `${last} was saved, and ${count} is there`);
  }
});

inBothModes("opening during another process's commits finds the data", async (options) => {
  const file = await fileWith({ kept: 1 });
  const writer = start('writeForever', file, { id: 'a', ...options });
  await writer.said();
  let opens = 0;
  let commands = 0;
  let isDone = false;
  const running = (async () => {
    for (; !isDone; commands++)
      assert.deepEqual(await command('get', file, 'kept').succeeds(), ['1']);
  })();
  running.catch(() => {});
  try {
    for (; opens < (isFull ? 500 : 50) || writer.lines.length < 20; opens++) {
      const acknowledged = Number(writer.lines.at(-1));
      const read = (cache) => Promise.all([cache.get('kept'), cache.get('a')]);
      const [kept, latest] = await withCache(file, {}, read);
      assert.equal(kept, 1);
      assert.ok(latest >= acknowledged, `${acknowledged} was saved, and ${latest} was read`);
      for (let n = 0; n < 5; n++) assert.ok(fileSystem.readSync(file));
      await wait(1);
    }
  } finally {
    isDone = true;
  }
  await running;
  assert.equal((await writer.kill()).stderr, '');
  return `${opens} opens, ${5 * opens} synchronous reads, ${commands} commands`;
});

check('a live holder keeps the lock, and a killed one does not', async () => {
  const file = newFile();
  const holder = start('holdLock', file);
  await holder.said();
  // Past a change of second, on any disk.
  await assert.rejects(fileSystem.lock(file, isFull ? 10_000 : 2200, 0), { code: 'LOCK_TIMEOUT' });
  await holder.kill();
  await withCache(file, {}, (cache) => cache.put('a', 1));
  assert.deepEqual(namesBeside(file), ['cache.json', 'cache.json.bak']);
});

inBothModes('delayed writes are saved at each kind of exit', async (options) => {
  const file = await fileWith({ old: 1 });
  for (const job of ['put', 'putAndExit', 'putAndThrow', 'exitInCommit']) {
    const child = start(job, file, { id: job, writeDelay: '1h', ...options });
    if (job === 'putAndThrow') assert.match((await child.ended).stderr, /a bug in the app/);
    else await child.succeeds();
    if (job === 'exitInCommit' && !options.journal)
      assert.deepEqual(child.lines, ['in the commit']);
    const { old, child: saved } = await valuesIn(file);
    assert.deepEqual([old, saved], [1, job]);
  }
});

check('a process that ends with its journal open leaves no lock', async () => {
  const file = await fileWith({ old: 1 });
  await start('putAndExit', file, { journal: true }).succeeds();
  assert.ok(!namesBeside(file).includes('cache.json.lock'));
  assert.deepEqual(await valuesIn(file), { old: 1, child: 'written' });
});

inBothModes('watch follows another process', async (options) => {
  const file = await fileWith({ old: 1 });
  await withCache(file, { watch: true }, async (cache) => {
    const writer = start('putAndWait', file, options);
    await writer.said();
    while ((await cache.get('child')) !== 'written') await wait(20);
    writer.go();
    await writer.succeeds();
  });
});

inBothModes('the command reads and changes a file that is in use', async (options) => {
  const file = await fileWith({ old: 1 });
  await withCache(file, options, async (cache) => {
    await cache.put('tagged', 'é😀', { tags: ['session'] });
    assert.deepEqual(await command('get', file, 'tagged').succeeds(), ['"é😀"']);
    await command('invalidate', file, 'session').succeeds();
    await cache.put('later', 2);
  });
  assert.deepEqual(await valuesIn(file), { old: 1, later: 2 });
});

check('the command verifies and repairs a damaged file', async () => {
  const file = await fileWith({ old: 1 });
  fs.truncateSync(file, 20);
  assert.equal((await command('verify', file).ended).code, 1);
  assert.equal((await command('repair', file).ended).code, 0);
  assert.deepEqual(await valuesIn(file), { old: 1 });
});
