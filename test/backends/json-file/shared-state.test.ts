import fs from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { createTypedCache, JsonFileCacheBackend, nodeFileSystem } from '../../../src/index.js';
import { deferred, fileCache, spiedCache, tempFile, testClock } from '../../support/index.js';
import {
  cacheText,
  everyByte,
  namesBeside,
  standardText,
  valuesIn,
  valuesOf,
  withFiles,
} from './files.js';

/** Caches on one file and one `FileSystem`, which is how those in a thread share their state. */
function inOneThread(path, overrides, ...allOptions) {
  const fileSystem = { ...nodeFileSystem, onExit: undefined, ...overrides };
  return allOptions.map((options) => {
    const backend = new JsonFileCacheBackend({ path, fileSystem, logger() {}, ...options });
    return createTypedCache({ backend });
  });
}

describe('the file is not read', () => {
  test.each([
    [
      'for a put that a second cache sees',
      async (a, b) => expect(await a.put('k', 2).then(() => b.get('k'))).toBe(2),
    ],
    ['by reload, if it is unchanged', (a) => a.reload()],
    ['to remove an absent key', (a) => a.remove('absent')],
  ])('%s', async (_name, work) => {
    const read = vi.fn(nodeFileSystem.read);
    const [a, b] = inOneThread(withFiles({ '': cacheText({ k: 0 }) }), { read }, {}, {});
    await b.keys();
    await a.put('k', 1);
    read.mockClear();
    await work(a, b);
    expect(read).not.toHaveBeenCalled();
  });
});

test('an unknown backup is read once, and scrubbed only if it holds what is removed', async () => {
  const file = withFiles({
    '': standardText({ a: 1 }),
    '.bak': standardText({ a: 1, token: 'hunter2' }),
  });
  const read = vi.fn(nodeFileSystem.read);
  const { cache, spy } = spiedCache(file, { read });
  for (const key of ['x', 'y']) await cache.remove(key);
  expect([read.mock.calls.length, spy.commits]).toEqual([2, 0]);
  await cache.remove('token');
  expect(everyByte(file)).not.toContain('hunter2');
});

test('a second cache never sees a write that then fails', async () => {
  const [entered, gate] = [deferred(), deferred()];
  const write = () => entered.resolve() ?? gate.promise;
  const [a, b] = inOneThread(withFiles({ '': cacheText({ k: 'old' }) }), { write }, {}, {});
  await b.keys();
  const put = a.safe.put('k', 'new');
  await entered.promise;
  const reads = Promise.all([b.get('k'), b.getAll()]);
  gate.reject(new Error('ENOSPC'));
  expect([(await put).ok, ...(await reads)]).toEqual([false, 'old', new Map([['k', 'old']])]);
});

test("a failed write takes back none of another cache's delayed ones", async () => {
  const file = withFiles({ '': cacheText({ k: 'old' }) });
  const syncFolder = vi.fn().mockRejectedValueOnce(new Error('EIO'));
  const [delayed, direct] = inOneThread(file, { syncFolder }, { writeDelay: '1h' }, {});
  await delayed.put('k', 'held');
  expect((await direct.safe.put('k', 'refused')).ok).toBe(false);
  await delayed.close();
  expect([await direct.get('k'), valuesIn(file)]).toEqual(['held', { k: 'held' }]);
});

test('while a write waits for the lock, has returns as get does', async () => {
  const lock = deferred();
  const file = withFiles({ '': standardText({ a: 1 }) });
  const { cache } = spiedCache(file, { lock: () => lock.promise });
  await cache.keys();
  const writes = [
    cache.safe.put('b', 2),
    cache.safe.invalidateByTag('other'),
    cache.namespace('n').safe.clear(),
  ];
  expect([await cache.get('a'), await cache.has('a'), await cache.has('c')]).toEqual([
    1,
    true,
    false,
  ]);
  lock.reject(new Error('no access'));
  await Promise.all(writes);
});

test("eviction takes the oldest entries, not another process's newest", async () => {
  const [file, clock] = [tempFile(), testClock()];
  const [ours, theirs] = [{ maxEntries: 3 }, {}].map(
    (more) => spiedCache(file, {}, { clock, ...more }).cache,
  );
  for (const [cache, key] of [
    [ours, 'a'],
    [ours, 'b'],
    [theirs, 'c'],
    [theirs, 'd'],
    [ours, 'e'],
  ]) {
    clock.advance(1);
    await cache.put(key, 0);
  }
  expect(Object.keys(valuesIn(file))).toEqual(['c', 'd', 'e']);
});

describe('a synchronous read', () => {
  const backendOn = (path, options) =>
    new JsonFileCacheBackend({ path, fileSystem: nodeFileSystem, logger() {}, ...options });

  test('uses the backup, touches nothing, and leaves the repair to the next write', async () => {
    const file = withFiles({ '': '{"cut', '.bak': cacheText({ a: 1 }) });
    const backend = backendOn(file);
    expect(backend.readSync(['a'])[0].payload).toBe(1);
    expect(namesBeside(file)).toEqual(['cache.json', 'cache.json.bak']);
    await using cache = createTypedCache({ backend });
    await cache.put('b', 2);
    expect(valuesIn(file)).toEqual({ a: 1, b: 2 });
  });

  test('sees the delayed writes of a cache in this thread', async () => {
    const cache = await fileCache({ writeDelay: '1h' });
    await cache.put('a', 1);
    const backend = backendOn(cache.path);
    expect(backend.readSync(['a'])[0].payload).toBe(1);
    await backend.close();
    expect([await valuesOf(cache), fs.existsSync(cache.path)]).toEqual([{ a: 1 }, false]);
  });

  test.each([
    ['FILE_CORRUPT', '{"cut'],
    ['NOT_A_CACHE_FILE', '[]'],
    ['UNSUPPORTED_VERSION', '{"schemaVersion":2}'],
  ])('throws %s as opening would', (code, text) => {
    const backend = backendOn(withFiles({ '': text }), { enableRecovery: false });
    expect(() => backend.readSync(['a'])).toThrow(expect.objectContaining({ code }));
  });
});

test("a logout neither passes another cache's earlier put, nor is passed by a later one", async () => {
  const file = tempFile();
  const [a, b] = inOneThread(file, {}, {}, {});
  await Promise.all([a.keys(), b.keys()]);
  const session = { tags: ['session'] };
  await Promise.all([
    b.put('x', 1),
    a.put('old', 1, session),
    b.invalidateByTag('session'),
    a.put('new', 1, session),
  ]);
  expect(valuesIn(file)).toEqual({ x: 1, new: 1 });
});

test('a signal in mid-commit brings back no delayed value that the commit removes', async () => {
  const file = withFiles({ '': cacheText({}) });
  const hook = {};
  const onExit = (_path, save) => Object.assign(hook, { save }) && (() => {});
  const syncFolder = async () => {
    for (const [path, bytes] of hook.save(nodeFileSystem.readSync, false))
      fs.writeFileSync(path, bytes);
  };
  const [delayed, direct] = inOneThread(file, { onExit, syncFolder }, { writeDelay: '1h' }, {});
  await delayed.putMany(Object.entries({ token: 'held', k: 'held', other: 'held' }));
  await Promise.all([direct.remove('token'), direct.put('k', 'saved')]);
  expect(valuesIn(file)).toEqual({ k: 'saved', other: 'held' });
});
