// What a second process or a worker thread does to a cache file: `child.js job path options`.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import {
  createTypedCache,
  JsonFileCacheBackend,
  nodeFileSystem,
  openSettings,
} from '../../src/index.js';

const [job, path, json] = workerData ?? process.argv.slice(2);
const { id, haltAt, ...options } = JSON.parse(json);

// Synchronous, so that a line is out before the next step can begin.
const say = (line) => (parentPort ? parentPort.postMessage(line) : fs.writeSync(1, `${line}\n`));
const stayAlive = () => setInterval(() => {}, 1000);
const go = () =>
  new Promise((resolve) => {
    (parentPort ?? process).once('message', resolve);
    say('ready');
  });

/** With `haltAt`, the first call of that method stops the whole thread, holding the lock. */
const fileSystem = { ...nodeFileSystem };
if (haltAt) {
  fileSystem[haltAt] = (...args) => {
    fileSystem[haltAt] = nodeFileSystem[haltAt];
    if (job === 'putAndFreeze') freeze();
    // Stopped inside the call, after every check that the lock is still held.
    const name = { rename: 'rename', write: 'rename', link: 'link' }[haltAt];
    const original = fs[`${name}Sync`];
    const originalAsync = fs.promises[name];
    const halt = (...paths) => {
      fs[`${name}Sync`] = original;
      fs.promises[name] = originalAsync;
      say('halted');
      process.kill(process.pid, 'SIGSTOP');
      return original(...paths);
    };
    fs[`${name}Sync`] = halt;
    fs.promises[name] = async (...paths) => halt(...paths);
    return nodeFileSystem[haltAt](...args);
  };
}

/** Stops the process just before or after it writes a line through the journal's descriptor. */
function haltInAppend(when) {
  const { writeSync } = fs;
  const halt = () => {
    say('halted');
    process.kill(process.pid, 'SIGSTOP');
  };
  fs.writeSync = (descriptor, bytes, ...rest) => {
    if (!Buffer.from(bytes).includes('"put"')) return writeSync(descriptor, bytes, ...rest);
    fs.writeSync = writeSync;
    if (when === 'before') halt();
    const count = writeSync(descriptor, bytes, ...rest);
    if (when === 'after') halt();
    return count;
  };
}

function freeze() {
  say('halted');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
}

const cache = createTypedCache({
  backend: new JsonFileCacheBackend({ path, fileSystem, ...options }),
});
const increment = () => cache.update('count', (count) => (count ?? 0) + 1);
const put = () => cache.put('child', 'written', { ttl: '90d' });
const codeOf = (work) => work.then(String, (error) => `${error.code} ${error.message}`);

const jobs = {
  put,
  putAndFreeze: put,
  increment,
  /** It exits so many promise callbacks and then tasks after the change has shown. */
  async setThenExit() {
    const settings = await openSettings(cache, { defaults: { count: 0 } });
    void settings.update(({ count }) => ({ count: count + 1 }));
    for (let n = 0; n < id.callbacks; n++) await null;
    for (let n = 0; n < id.tasks; n++) await new Promise(setImmediate);
    say(process.listenerCount('SIGTERM'));
    process.exit(3);
  },
  /** Its thread is free only for a moment in every 100 ms. */
  async putWhileBusy() {
    const busy = setInterval(
      () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100),
      0,
    );
    await put().finally(() => clearInterval(busy));
  },
  async setThenSpawn() {
    await (await openSettings(cache, { defaults: {} })).set('a', 1);
    const [script] = process.argv.slice(1);
    execFileSync(process.execPath, [script, 'setOther', path, '{}']);
  },
  setOther: async () => (await openSettings(cache, { defaults: {} })).set('b', 2),
  putThenDeleteFolder: () => put().then(() => fs.rmSync(dirname(path), { recursive: true })),
  async updateAtExit() {
    process.on('exit', increment);
    await increment();
    await openSettings(cache, { defaults: {} });
  },
  'incrementAndHalt before': () => haltInAppend('before') ?? increment(),
  'incrementAndHalt after': () => haltInAppend('after') ?? increment(),
  async hundredKeys() {
    await cache.keys();
    await go();
    for (let n = 0; n < 100; n++) await cache.put(`${id}-${n}`, n);
  },
  async hundredIncrements() {
    await cache.keys();
    await go();
    for (let n = 0; n < 100; n++) await increment();
  },
  /** Says each step once it is acknowledged. Every third one erases, which commits differently. */
  async writeForever() {
    for (let n = ((await cache.get(id)) ?? 0) + 1; ; n++) {
      const pairs = [id, `${id}-twin`, `${id}-padding`].map((key) => [key, n]);
      pairs[2][1] = 'x'.repeat((n * 7919) % 50_000);
      await Promise.all([cache.putMany(pairs), n % 3 === 0 && cache.remove(`${id}-padding`)]);
      say(n);
    }
  },
  /** Like `writeForever`, with nothing but appends. It starts to say its steps once in a run. */
  async appendForever() {
    const first = ((await cache.get(id)) ?? 0) + 1;
    for (let n = first; ; n++) {
      const pairs = [id, `${id}-twin`, `${id}-filler`].map((key) => [key, n]);
      pairs[2][1] = 'x'.repeat((n * 7919) % 5000);
      await cache.putMany(pairs);
      if (n > first + 20) say(n);
    }
  },
  /** The first write reaches the journal, and the other two are held or waiting at the exit. */
  async appendThenExit() {
    await cache.put('token', 'hunter2');
    while (!fs.existsSync(`${path}.journal`)) await new Promise(setImmediate);
    await put();
    void cache.remove('token');
    process.exit(3);
  },
  async putThenClose() {
    await put();
    await cache.close();
    process.kill(process.pid, 'SIGKILL');
  },
  async putThenExit() {
    await put();
    process.exit(3);
  },
  async putThenExitInCommit() {
    await put();
    fileSystem.link = fileSystem.rename = () => process.exit(3);
    await cache.flush();
  },
  async putThenExitWithoutRename() {
    await put();
    fs.renameSync = () => {
      throw Object.assign(new Error('EXDEV'), { code: 'EXDEV' });
    };
  },
  async putThenThrow() {
    await put();
    throw new Error('a bug in the app');
  },
  async putThenWait() {
    await put();
    stayAlive();
    say('written');
  },
  /** Says at exit whether the lock was ever free between an update and its commit. */
  async incrementThenWatchLock() {
    await increment();
    const { rmdirSync } = fs;
    fs.rmdirSync = (folder) => {
      rmdirSync(folder);
      if (folder.endsWith('.lock')) say(fs.existsSync(path) ? 'saved' : 'unsaved');
    };
  },
  async setMany() {
    const settings = await openSettings(cache, { defaults: { m: {} } });
    await Promise.all(Array.from({ length: 3000 }, (_, n) => settings.set(['m', `k${n}`], n)));
    await cache.flush();
    say(Object.keys(settings.get('m')).length);
  },
  async pastLimits() {
    const nest = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 0);
    const doubled = Array.from({ length: 60 }).reduce((inner) => [inner, inner], 'x');
    const megabyte = 'x'.repeat(2 ** 20);
    const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));
    for (const work of [
      () => cache.put('k'.repeat(2 ** 28), 1),
      () => cache.put('k', 1, { tags: ['t'.repeat(2 ** 28)] }),
      () => cache.put('k', 1, { tags: many(100_000, String) }),
      () => cache.put('k', nest(100_000)),
      () => cache.put('k', 'x'.repeat(2 ** 28)),
      () => cache.put('k', doubled),
      () => cache.putMany(many(300, (n) => [`k${n}`, megabyte])),
    ]) {
      say(await codeOf(work()));
    }
  },
  /** Says whether the bytes of the process's first commit outlive their cache. */
  async putAndCollect() {
    let written = null;
    fileSystem.write = (file, bytes, lock) => {
      written ??= new WeakRef(bytes.buffer);
      return nodeFileSystem.write(file, bytes, lock);
    };
    await cache.put('a', 1);
    await cache.close();
    await new Promise((resolve) => setImmediate(resolve));
    globalThis.gc();
    say(written.deref() ? 'kept' : 'freed');
  },
  read: async () => say(await codeOf(cache.keys())),
};

await jobs[job]();
