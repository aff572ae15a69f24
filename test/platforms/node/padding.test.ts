import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { run } from '../../../src/cli/run.js';
import { nodeFileSystem } from '../../../src/index.js';
import { acquireLockNow } from '../../../src/platforms/node/lock.js';
import {
  cacheText,
  everyByte,
  isPadded,
  namesBeside,
  putUntilPadded,
  saveByRename,
  valuesAfterCrash,
  valuesOf,
  withFiles,
} from '../../backends/json-file/files.js';
import { eventually, isLinux, spiedCache, testLogger } from '../../support/index.js';
import { ageHolders, failWith, intercept } from './support.js';

const BEFORE = { count: 0, run: true };
const AFTER = { count: 1, run: true };

/** A cache in a run of writes. No timer gives its lock up, or renews it. */
async function inRun() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const [file, logger] = [withFiles({ '': cacheText({ count: 0 }) }), testLogger()];
  const journal = `${file}.journal`;
  const { cache, spy } = spiedCache(file, {}, { journal: true, logger });
  await putUntilPadded(cache, file, 'run', true);
  return {
    file,
    journal,
    cache,
    spy,
    logged: logger.messages,
    increment: () => cache.update('count', (count) => count + 1),
    text: () => fs.readFileSync(journal, 'utf8'),
    /** Takes the lock as another process would, and gives it up again. */
    takeOver() {
      ageHolders(file);
      return nodeFileSystem.lock(file, 0, 0).then((next) => next.release());
    },
  };
}

/** Runs `action` just before or after the next write that `matches`, given its bytes. */
function around(when, matches, action) {
  const spy = intercept(fs, 'writeSync', (write, descriptor, bytes, ...rest) => {
    if (!matches(Buffer.from(bytes).toString())) return write(descriptor, bytes, ...rest);
    spy.mockRestore();
    if (when === 'before') action();
    const count = write(descriptor, bytes, ...rest);
    if (when === 'after') action();
    return count;
  });
}
const isLine = (text) => text.startsWith('{"crc"');
const isSeal = (text) => text.includes('"sealed"');
const isPadding = (text) => text.startsWith('   ');

describe.runIf(isLinux)('in a run of writes', () => {
  test('a line leaves the size of the journal as it is', async () => {
    const { file, journal, increment, spy } = await inRun();
    const { size } = fs.statSync(journal);
    await increment();
    expect([fs.statSync(journal).size, spy.commits]).toEqual([size, 0]);
    expect(await valuesAfterCrash(file)).toEqual(AFTER);
  });

  test('lines of any length are all kept, as the padding is used up and renewed', async () => {
    const { file, cache, spy, text } = await inRun();
    const expected = { ...BEFORE };
    for (const [key, length] of [...Array(40).fill(3000), 70_000, 1].entries()) {
      expected[key] = 'é'.repeat(length / 2);
      await cache.put(`${key}`, expected[key]);
    }
    expect([await valuesAfterCrash(file), spy.commits]).toEqual([expected, 0]);
    expect(text()).not.toMatch(/ \n/);
  });

  test('renewed padding is one line with the rest of the old', async () => {
    const { journal, cache, text } = await inRun();
    const { size } = fs.statSync(journal);
    while (fs.statSync(journal).size === size) await cache.put('run', 'x'.repeat(3000));
    expect(text().match(/ \n/g)).toHaveLength(1);
  });

  test('a checkpoint has the room that the padding took', async () => {
    const { file, cache } = await inRun();
    const padded = [];
    intercept(fs, 'fsync', (fsync, ...args) => padded.push(isPadded(file)) && fsync(...args));
    await cache.flush();
    expect(new Set(padded)).toEqual(new Set([false]));
  });

  test('a longer journal that was restored in place is not cut', async () => {
    const { journal, text } = await inRun();
    const restored = text().trimEnd().repeat(2);
    fs.writeFileSync(journal, restored);
    await vi.advanceTimersByTimeAsync(2000);
    expect(text()).toBe(restored);
  });

  test('the padding goes with the lock, and the journal takes more lines', async () => {
    const { file, increment, spy, text } = await inRun();
    const lines = text().trimEnd();
    await vi.advanceTimersByTimeAsync(2000);
    expect(text()).toBe(`${lines}\n`);
    await increment();
    expect([await valuesAfterCrash(file), spy.commits]).toEqual([AFTER, 0]);
  });

  test('padding that could not be cut off is followed by a checkpoint', async () => {
    const { file, increment, spy, logged } = await inRun();
    intercept(fs, 'ftruncateSync', failWith('EIO'));
    await vi.advanceTimersByTimeAsync(2000);
    await increment();
    expect([await valuesAfterCrash(file), spy.commits, logged]).toEqual([AFTER, 1, []]);
  });

  test('a disk with no room for padding still takes the lines', async () => {
    const { file, cache, increment, spy } = await inRun();
    await vi.advanceTimersByTimeAsync(2000);
    const write = intercept(fs, 'writeSync', (write, descriptor, bytes, start, ...rest) => {
      if (!isPadding(Buffer.from(bytes).toString()))
        return write(descriptor, bytes, start, ...rest);
      return start === 0 ? write(descriptor, bytes, 0, 100) : failWith('ENOSPC')();
    });
    for (let n = 0; n < 40; n++) await cache.put('run', true);
    await increment();
    expect(write.mock.results.filter(({ type }) => type === 'throw')).toHaveLength(1);
    expect([await valuesAfterCrash(file), spy.commits]).toEqual([AFTER, 0]);
  });

  test('a refused line never counts, even if all but its end was written', async () => {
    const { file, increment } = await inRun();
    intercept(fs, 'ftruncateSync', failWith('EIO'));
    intercept(fs, 'writeSync', (write, descriptor, bytes, start, length, position) => {
      if (!position) return write(descriptor, bytes, start, length, position);
      return start === 0 ? write(descriptor, bytes, 0, length - 1, position) : failWith('EIO')();
    });
    await expect(increment()).rejects.toMatchObject({ code: 'WRITE_FAILED' });
    expect(await valuesAfterCrash(file)).toEqual(BEFORE);
  });

  test('a removal leaves no trace', async () => {
    const { file, cache } = await inRun();
    await cache.put('token', 'hunter2');
    await cache.remove('token');
    expect(everyByte(file)).not.toContain('hunter2');
    expect(namesBeside(file)).toEqual(['cache.json', 'cache.json.bak']);
  });

  test('a waiter gets the lock', async () => {
    const { file, cache } = await inRun();
    const time = { seconds: process.uptime() };
    intercept(process, 'uptime').mockImplementation(() => time.seconds);
    await cache.put('run', true);
    await expect(nodeFileSystem.lock(file, 0, 0)).rejects.toMatchObject({ code: 'LOCK_TIMEOUT' });
    time.seconds += 0.005;
    await cache.put('run', true);
    expect([isPadded(file), fs.existsSync(`${file}.lock`)]).toEqual([false, false]);
  });

  test('the exit save finds every line, and no padding', async () => {
    const { file, increment } = await inRun();
    await increment();
    acquireLockNow(file, 1000).releaseNow();
    expect(fs.readFileSync(`${file}.journal`, 'utf8')).not.toContain('  ');
    expect(await valuesAfterCrash(file)).toEqual(AFTER);
  });

  describe('a reader in another process', () => {
    /** It sees the journal's real size. It lists nothing, or its sweep would end the run. */
    const outside = {
      async stat(file) {
        const info = await nodeFileSystem.stat(file);
        return info && { ...info, size: fs.statSync(file).size };
      },
      list: async () => [],
    };

    test('sees each line without the lock, and parses the file once', async () => {
      const { file, increment } = await inRun();
      const [read, lock] = [vi.fn(nodeFileSystem.read), vi.fn(nodeFileSystem.lock)];
      const { cache: reader } = spiedCache(file, { ...outside, read, lock });
      expect(await valuesOf(reader)).toEqual(BEFORE);
      read.mockClear();
      for (const count of [1, 2]) {
        await increment();
        await reader.reload();
        await reader.reload();
        expect(await reader.get('count')).toBe(count);
      }
      expect(isPadded(file)).toBe(true);
      expect(read).not.toHaveBeenCalledWith(file);
      expect(lock).not.toHaveBeenCalled();
    });

    test('watches the lines come', async () => {
      const { file, increment } = await inRun();
      const { cache: reader } = spiedCache(file, outside, { watch: true });
      await reader.keys();
      await increment();
      await eventually(async () => expect(await reader.get('count')).toBe(1));
    });

    test('appends once the padding is gone', async () => {
      const { file } = await inRun();
      const { cache: other, spy } = spiedCache(file, outside, { journal: true });
      await other.keys();
      await vi.advanceTimersByTimeAsync(2100);
      vi.useRealTimers();
      await other.put('count', 1);
      expect([await valuesAfterCrash(file), spy.commits]).toEqual([AFTER, 0]);
    });

    test('reads again if it has overtaken the writer', async () => {
      const { file, journal, increment, cache, text } = await inRun();
      await increment();
      await cache.put('later', 1);
      const torn = text().replace(/.*"count".*\n/, (line) => ' '.repeat(line.length));
      const reads = [Buffer.from(torn)];
      intercept(fs, 'readFileSync', (read, target, ...rest) =>
        target === journal && reads.length > 0 ? reads.pop() : read(target, ...rest),
      );
      expect(Buffer.from(nodeFileSystem.readSync(`${file}.journal`).bytes).toString()).toBe(text());
      expect(reads).toEqual([]);
    });

    test('finds no fault with the command', async () => {
      const { file } = await inRun();
      expect((await run(['verify', file])).exitCode).toBe(0);
    });
  });

  describe('a takeover', () => {
    test.each([
      ['before a line voids it, and it is written again', 'before', 1],
      ['after a line lets it stand', 'after', 0],
    ])('just %s', async (_name, when, commits) => {
      const { file, increment, takeOver, spy, logged } = await inRun();
      around(when, isLine, takeOver);
      expect(await increment()).toBe(1);
      expect([await valuesAfterCrash(file), spy.commits, logged]).toEqual([AFTER, commits, []]);
    });

    test('finds the padding of a long journal', async () => {
      const { file, cache, increment, takeOver } = await inRun();
      for (let n = 0; n < 60; n++) await cache.put('run', 'x'.repeat(3000));
      await cache.put('run', true);
      around('after', isLine, takeOver);
      expect(await increment()).toBe(1);
      expect(await valuesAfterCrash(file)).toEqual(AFTER);
    });

    test('that has yet to seal loses to the writer, who voids the line', async () => {
      const { file, increment, spy } = await inRun();
      around('after', isLine, () => fs.rmSync(`${file}.lock`, { recursive: true }));
      expect(await increment()).toBe(1);
      expect([await valuesAfterCrash(file), spy.commits]).toEqual([AFTER, 1]);
    });

    test('whose seal names no offset rejects the write, which may have been read', async () => {
      const { file, journal, increment } = await inRun();
      around('after', isLine, () => {
        fs.rmSync(`${file}.lock`, { recursive: true });
        fs.appendFileSync(journal, '\n{"sealed":true}\n');
      });
      await expect(increment()).rejects.toMatchObject({ code: 'WRITE_FAILED' });
    });

    test.each(['before', 'after'])('just %s more padding loses nothing', async (when) => {
      const { file, cache, takeOver, logged } = await inRun();
      const expected = { ...BEFORE };
      const taken = vi.fn(takeOver);
      around(when, isPadding, taken);
      for (let key = 0; key < 30; key++) {
        expected[key] = 'x'.repeat(3000);
        await cache.put(`${key}`, expected[key]);
        if (taken.mock.calls.length > 0) expect(await valuesAfterCrash(file)).toEqual(expected);
      }
      expect([taken.mock.calls.length, logged]).toEqual([1, []]);
    });

    test('just before a line that is longer than the padding voids it', async () => {
      const { file, cache, takeOver, spy, text } = await inRun();
      const long = 'x'.repeat(70_000);
      around('before', isLine, takeOver);
      const sealed = [];
      intercept(fs, 'rmdirSync', (rmdir, folder) => {
        if (fs.existsSync(`${file}.journal`)) sealed.push(/sealed.*"long"/s.test(text()));
        rmdir(folder);
      });
      await cache.put('long', long);
      expect(sealed).toContain(true);
      expect([await valuesAfterCrash(file), spy.commits]).toEqual([{ ...BEFORE, long }, 1]);
    });

    test('by another cache in this thread goes by the real journal', async () => {
      const { file, cache } = await inRun();
      const now = process.uptime();
      intercept(process, 'uptime').mockReturnValue(now + 1);
      await cache.put('run', true);
      ageHolders(file);
      const { cache: other } = spiedCache(file, {}, { journal: true });
      await other.put('count', 2);
      await other.put('count', 1);
      expect(await valuesAfterCrash(file)).toEqual(AFTER);
    });

    test('seals only once every folder in the lock is out of the way', async () => {
      const { file, takeOver } = await inRun();
      for (const name of ['0-700-0-first', 'z-700-0-last']) fs.mkdirSync(`${file}.lock/${name}`);
      const atSeal = [];
      around('before', isSeal, () => atSeal.push(...fs.readdirSync(`${file}.lock`)));
      await takeOver();
      expect(atSeal).toEqual(Array(3).fill(expect.stringMatching(/^evicted-/)));
    });

    test('seals nothing if it has lost its own place meanwhile', async () => {
      const { file, takeOver, text } = await inRun();
      const read = intercept(fs, 'readSync').mockImplementationOnce((...args) => {
        read.mockRestore();
        const lock = `${file}.lock`;
        for (const name of fs.readdirSync(lock)) fs.rmdirSync(path.join(lock, name));
        return fs.readSync(...args);
      });
      await takeOver();
      expect(text()).not.toContain('sealed');
    });

    test('whose seal comes after the padding was cut off voids no appended line', async () => {
      const { file, journal, increment } = await inRun();
      await vi.advanceTimersByTimeAsync(2000);
      const { size } = fs.statSync(journal);
      await increment();
      fs.appendFileSync(journal, `\n{"sealed":true}\n{"late":${size}}\n`);
      expect(await valuesAfterCrash(file)).toEqual(AFTER);
    });

    test('keeps its seal when the old holder gives the lock up', async () => {
      const { takeOver, text } = await inRun();
      await takeOver();
      await vi.advanceTimersByTimeAsync(2000);
      expect(text()).toMatch(/ \n\n\{"sealed":true\}\n\{"late":\d+\}\n$/);
    });
  });

  test.each([
    ['deleted', (journal) => fs.rmSync(journal)],
    ['emptied', (journal) => fs.truncateSync(journal)],
    ['replaced by a copy', (journal) => saveByRename(journal, fs.readFileSync(journal))],
  ])('a journal that another program has %s costs no write', async (_name, change) => {
    const { file, journal, increment } = await inRun();
    change(journal);
    expect(await increment()).toBe(1);
    expect(await valuesAfterCrash(file)).toEqual(AFTER);
  });

  test("an editor's change to the file stands", async () => {
    const { file, increment } = await inRun();
    saveByRename(file, cacheText({ count: 10 }));
    expect(await increment()).toBe(11);
    expect(await valuesAfterCrash(file)).toEqual({ count: 11, run: true });
  });

  test.each([
    ['its folder', (file) => fs.rmSync(path.dirname(file), { recursive: true })],
    ['only the file', (file) => fs.rmSync(file)],
    ['file and journal', (file) => ['', '.journal'].map((suffix) => fs.rmSync(file + suffix))],
  ])('a cache that was deleted on purpose stays deleted: %s', async (_name, remove) => {
    const { file, cache } = await inRun();
    remove(file);
    await cache.put('new', 1);
    await cache.put('newer', 2);
    expect(await valuesAfterCrash(file)).toEqual({ new: 1, newer: 2 });
  });
});

test.runIf(isLinux).each([
  ['a takeover just before', 'before', (file) => nodeFileSystem.lock(file, 0, 0)],
  ['a takeover just after', 'after', (file) => nodeFileSystem.lock(file, 0, 0)],
  ['an append just before', 'before', (file) => fs.appendFileSync(`${file}.journal`, 'theirs')],
])('after %s the first padding, no line is written there', async (_name, when, disturb) => {
  const file = withFiles({ '.journal': 'head\n' });
  const lock = await nodeFileSystem.lock(file, 0, 6);
  const others = [];
  onTestFinished(() => Promise.all([lock, ...others].map(async (l) => (await l)?.release())));
  around(when, isPadding, () => others.push(ageHolders(file) ?? disturb(file)));
  const append = async (text, offset) => {
    await nodeFileSystem.stat(`${file}.journal`);
    await nodeFileSystem.append(`${file}.journal`, Buffer.from(text), offset, lock);
  };
  for (let n = 0; n < 16; n++) await append('line\n', 5 + 5 * n);

  expect(others).toHaveLength(1);
  await expect(append('next\n', 85)).rejects.toThrow(/another process|instead of 85/);
  expect(fs.readFileSync(`${file}.journal`, 'utf8')).not.toContain('next');
});

test('a file system with a stat of its own gets no padding, and so no extra checkpoint', async () => {
  const file = withFiles({ '': cacheText({}) });
  async function stat(target) {
    const stats = fs.statSync(target, { bigint: true, throwIfNoEntry: false });
    return stats && { size: Number(stats.size), version: `${stats.ino}:${stats.mtimeNs}` };
  }
  const { cache, spy } = spiedCache(file, { stat }, { journal: true });
  for (let n = 0; n < 40; n++) await cache.put('count', n);
  expect([isPadded(file), spy.commits]).toEqual([false, 0]);
});
