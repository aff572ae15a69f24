// Windows' errors, injected. `npm run test:wine` meets most of them for real.

import fs from 'node:fs';
import path from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { runSync } from '../../../src/base/steps.js';
import { nodeFileSystem as files } from '../../../src/index.js';
import { write } from '../../../src/platforms/node/fs/write.js';
import { acquireLockNow } from '../../../src/platforms/node/lock/acquire.js';
import { cacheText, valuesIn, withFiles } from '../../backends/json-file/files.js';
import { eventually, fileCache } from '../../support/index.js';
import { failWith, intercept, pretendWindows } from './support.js';

/** Waits take no time, and are added up. */
const time = vi.hoisted(() => ({ slept: 0 }));
vi.mock('../../../src/base/timers.js', async (original) => ({
  ...(await original()),
  sleep: async (ms) => {
    time.slept += ms;
  },
}));

let file: string;
beforeEach(() => {
  file = withFiles({ '': cacheText({ a: 'old' }) });
  // Long ago, so that no read waits for the clock to tick.
  fs.utimesSync(file, 1, 1);
  time.slept = 0;
  pretendWindows();
  intercept(Atomics, 'wait', (_wait, _array, _index, _value, ms) => {
    time.slept += ms;
  });
});

/** Fails a call that names `target` until `ms` have been slept. */
function hold(owner, name, code, ms, target = file) {
  return intercept(owner, name, (original, ...args) =>
    args.includes(target) && time.slept < ms ? failWith(code)() : original(...args),
  );
}

describe('a file that another program holds', () => {
  test.each([
    [fs.promises, 'readFile', 'EBUSY'],
    [fs, 'statSync', 'EPERM'],
  ])('is opened once it lets go (%#)', async (owner, name, code) => {
    hold(owner, name, code, 600);
    expect(await (await fileCache({ path: file })).get('a')).toBe('old');
    expect(time.slept).toBeGreaterThanOrEqual(600);
  });

  test('is read synchronously, listed and removed', async () => {
    hold(fs, 'readFileSync', 'EBUSY', 600);
    expect(files.readSync(file).size).toBe(fs.statSync(file).size);
    hold(fs, 'readdirSync', 'EPERM', 1200, path.dirname(file));
    expect(await files.list(path.dirname(file))).toEqual(['cache.json']);
    hold(fs, 'unlinkSync', 'EBUSY', 1800);
    await files.remove(file);
    expect(fs.existsSync(file)).toBe(false);
  });

  test('for good is READ_FAILED, and never an empty cache', async () => {
    hold(fs.promises, 'readFile', 'EBUSY', Infinity);
    await expect(fileCache({ path: file })).rejects.toMatchObject({ code: 'READ_FAILED' });
  });

  test('is waited for up to lockTimeout, and only once', async () => {
    const cache = await fileCache({ path: file, lockTimeout: '8s' });
    const rename = hold(fs, 'renameSync', 'EPERM', 7000);
    await cache.put('a', 'new');
    rename.mockRestore();

    time.slept = 0;
    const targets = [file, `${file}.bak`];
    intercept(fs, 'renameSync', (original, from, to) => {
      if (to === file || (targets.includes(to) && time.slept > 0)) failWith('EPERM')();
      original(from, to);
    });
    await expect(cache.put('a', 'refused')).rejects.toMatchObject({ code: 'WRITE_FAILED' });
    expect(Math.floor(time.slept / 4000)).toBe(2);
    expect(valuesIn(file)).toEqual({ a: 'new' });
  });

  test('is waited for at exit', () => {
    hold(fs, 'renameSync', 'EPERM', 3000);
    const lock = acquireLockNow(file, 5000);
    runSync(write(file, Buffer.from(cacheText({ a: 'last' })), lock));
    lock.releaseNow();
    expect(valuesIn(file)).toEqual({ a: 'last' });
  });
});

describe('a write fails promptly', () => {
  async function expectRefusal(longestWait) {
    const cache = await fileCache({ path: file, lockTimeout: '1m' });
    await expect(cache.put('a', 'new')).rejects.toMatchObject({ code: 'WRITE_FAILED' });
    expect(time.slept).toBeLessThanOrEqual(longestWait);
    expect(valuesIn(file)).toEqual({ a: 'old' });
  }

  test('in a folder that we may not write', () => {
    hold(fs, 'mkdirSync', 'EPERM', Infinity, `${file}.lock`);
    return expectRefusal(0);
  });

  test('on a file that we may not write', () => {
    for (const name of ['renameSync', 'openSync']) {
      intercept(fs, name, (original, ...args) =>
        args[1] === file || (args[0] === file && args[1] === 'r+')
          ? failWith('EPERM')()
          : original(...args),
      );
    }
    return expectRefusal(1500);
  });

  test('on a read-only file', () => {
    fs.chmodSync(file, 0o444);
    return expectRefusal(0);
  });
});

test('a read-only backup does not stop commits', async () => {
  fs.writeFileSync(`${file}.bak`, cacheText({}), { mode: 0o444 });
  intercept(fs, 'renameSync', (original, from, to) => {
    if (fs.existsSync(to) && !(fs.statSync(to).mode & 0o200)) failWith('EPERM')();
    original(from, to);
  });
  await (await fileCache({ path: file })).put('a', 'new');
  expect([valuesIn(file), valuesIn(`${file}.bak`)]).toEqual([{ a: 'new' }, { a: 'old' }]);
});

test('a lock that is still being deleted is waited for', async () => {
  for (const name of ['mkdirSync', 'statSync']) hold(fs, name, 'EPERM', 50, `${file}.lock`);
  await (await fileCache({ path: file })).put('a', 'new');
  expect(valuesIn(file)).toEqual({ a: 'new' });
});

test("the exit save does not wait for a commit's open file to leave the lock", async () => {
  const lock = await files.lock(file, 0, 6);
  const staged = lock.stage();
  fs.writeFileSync(staged, 'half');
  for (const name of ['renameSync', 'rmSync']) {
    hold(fs, name, 'EPERM', Infinity, path.dirname(staged));
  }
  const next = acquireLockNow(file, 5000);
  runSync(write(file, Buffer.from(cacheText({ a: 'last' })), next));
  next.releaseNow();
  expect([valuesIn(file), time.slept]).toEqual([{ a: 'last' }, 0]);

  // Should the process live on, the commit that was cut short must not finish.
  await expect(files.rename(`${file}.tmp`, file, lock)).rejects.toThrow('took the lock over');
  await expect(files.write(file, Buffer.from('stale'), lock)).rejects.toThrow('took the lock over');
});

test.each(['EISDIR', 'UNKNOWN'])('a RAM disk whose realpath gives %s opens', async (code) => {
  intercept(fs.realpathSync, 'native', failWith(code));
  expect(await (await fileCache({ path: file })).get('a')).toBe('old');
  const missing = path.join(path.dirname(file), 'new', 'cache.json');
  expect(files.realPathSync(missing)).toBe(missing);
});

test('an empty lock that waiters keep from being deleted is entered', async () => {
  fs.mkdirSync(`${file}.lock`);
  hold(fs, 'rmdirSync', 'EBUSY', Infinity, `${file}.lock`);
  await (await fileCache({ path: file, lockTimeout: 0 })).put('a', 'new');
  expect(valuesIn(file)).toEqual({ a: 'new' });
});

test('a watcher whose folder is deleted closes, and the poll goes on', async () => {
  const watcher = {
    isClosed: false,
    on() {},
    close: () => Object.assign(watcher, { isClosed: true }),
  };
  const watch = intercept(fs, 'watch', () => watcher);
  const onChange = vi.fn();
  onTestFinished(files.watch(file, onChange));
  const [folder, , listener] = watch.mock.calls[0];
  // Node repeats this event, with no error, for as long as the watcher is open.
  let events = 0;
  for (; events < 1000 && !watcher.isClosed; events++) listener('rename', `\\\\?\\C:${folder}`);
  expect(events).toBe(1);
  onChange.mockClear();
  await eventually(() => expect(onChange).toHaveBeenCalled());
});
