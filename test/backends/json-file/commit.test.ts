import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { nodeFileSystem } from '../../../src/index.js';
import { deferred, fileCache, spiedCache, tempFile, testClock } from '../../support/index.js';
import {
  cacheText,
  everyByte,
  namesBeside,
  saveByRename,
  valuesIn,
  valuesOf,
  withFiles,
} from './files.js';

test('1,000 puts started together take at most two commits', async () => {
  const file = tempFile();
  const { cache, spy } = spiedCache(file);
  const pairs = Array.from({ length: 1000 }, (_, n) => [`key ${n}`, n]);
  await Promise.all(pairs.map(([key, value]) => cache.put(key, value)));
  expect(spy.commits).toBeOneOf([1, 2]);
  expect(await (await fileCache({ path: file })).getAll()).toEqual(new Map(pairs));
});

test('a put that was not awaited is seen by the next get', async () => {
  const cache = await fileCache();
  void cache.put('a', 1);
  expect(await cache.get('a')).toBe(1);
});

test('a read waits for no commit that cannot change its answer', async () => {
  const [entered, gate] = [deferred(), deferred()];
  const write = async (...args) => {
    entered.resolve();
    await gate.promise;
    return nodeFileSystem.write(...args);
  };
  const { cache } = spiedCache(withFiles({ '': cacheText({ a: 1 }) }), { write });
  const put = cache.put('b', 2);
  await entered.promise;
  expect(await cache.get('a')).toBe(1);
  gate.resolve();
  await put;
});

test('opening and reading create nothing', async () => {
  const cache = await fileCache();
  await cache.get('a');
  await cache.close();
  expect(namesBeside(cache.path)).toEqual([]);
});

test('the backup is a copy of the first commit, and then the commit before', async () => {
  const cache = await fileCache();
  await cache.put('a', 1);
  expect(valuesIn(`${cache.path}.bak`)).toEqual({ a: 1 });
  expect(fs.statSync(cache.path).nlink).toBe(1);
  await cache.put('a', 2);
  await cache.put('a', 3);
  expect(valuesIn(`${cache.path}.bak`)).toEqual({ a: 2 });
  expect(namesBeside(cache.path)).toEqual(['cache.json', 'cache.json.bak']);
});

describe.each([
  ['invalidateByTag', (cache) => cache.invalidateByTag('session')],
  ['remove', (cache) => cache.remove('token')],
  ['clear', (cache) => cache.clear()],
])('after %s a value is in no file', (_name, erase) => {
  async function loggedIn(options) {
    const clock = testClock();
    const cache = await fileCache({ clock, ...options });
    await cache.put('token', 'hunter2', { tags: ['session'], ttl: '1h' });
    await cache.put('theme', 'dark');
    await cache.flush();
    expect(everyByte(cache.path)).toContain('hunter2');
    return { cache, clock };
  }

  test.each([undefined, '1h'])('with writeDelay %s', async (writeDelay) => {
    const { cache } = await loggedIn({ writeDelay });
    await erase(cache);
    if (writeDelay) await cache.flush();
    expect(everyByte(cache.path)).not.toContain('hunter2');
    expect(fs.statSync(cache.path).nlink).toBe(1);
  });

  test('even if a purge had left it in the backup alone', async () => {
    const { cache, clock } = await loggedIn();
    clock.advance(3_600_000);
    await cache.purgeExpired();
    await erase(cache);
    expect(everyByte(cache.path)).not.toContain('hunter2');
  });
});

test('a removal that finds nothing anywhere makes no commit', async () => {
  const { cache, spy } = spiedCache(tempFile());
  await cache.put('a', 1);
  await Promise.all([cache.remove('b'), cache.invalidateByTag('t'), cache.purgeExpired()]);
  expect(spy.commits).toBe(1);
});

test('an edit saved in the middle of a commit is kept', async () => {
  const file = withFiles({ '': cacheText({ a: 1 }) });
  const edits = [cacheText({ a: 1, edited: true })];
  const write = async (...args) => {
    await nodeFileSystem.write(...args);
    for (const edit of edits.splice(0)) saveByRename(file, edit);
  };
  const { cache } = spiedCache(file, { write });
  await cache.put('b', 2);
  expect(valuesIn(file)).toEqual({ a: 1, edited: true, b: 2 });
  expect(await valuesOf(cache)).toEqual(valuesIn(file));
});
