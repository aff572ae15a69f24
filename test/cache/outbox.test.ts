// Every reader sees the same unacknowledged changes, however they were made.

import { expect, test, vi } from 'vitest';
import { MemoryCacheBackend, openSettings } from '../../src/index.js';
import { deferred, memoryCache, spiedCache, tempFile } from '../support/index.js';

const defaults = { count: 0, name: '' };

test('all settings on a key, and getSync, show a change at once', async () => {
  const cache = memoryCache();
  const [first, second] = [
    await openSettings(cache, { defaults }),
    await openSettings(cache, { defaults }),
  ];
  const saving = first.set('count', 1);
  expect(second.get('count')).toBe(1);
  const codec = { typeId: 'settings:v0', encode: (value) => value, decode: (value) => value };
  expect(cache.getSync('settings', { codec })).toEqual({ count: 1 });
  await saving;
});

test('settings show a clear at once, and a later change on top of it', async () => {
  const cache = memoryCache();
  const settings = await openSettings(cache, { defaults });
  await settings.set({ count: 5, name: 'Ana' });
  const clearing = cache.clear();
  expect(settings.value).toEqual(defaults);
  const updater = vi.fn(({ count }) => ({ count: count + 1 }));
  await Promise.all([clearing, settings.update(updater)]);
  expect(settings.value).toEqual({ count: 1, name: '' });
  expect(updater).toHaveBeenCalledTimes(1);
});

test('an updater runs once, however often its result is read before it is saved', async () => {
  const { cache } = spiedCache(tempFile());
  await cache.put('n', 0);
  const updater = vi.fn((n) => n + 1);
  const calls = [];
  for (let count = 1; count <= 20; count++) {
    calls.push(cache.update('n', updater));
    expect(cache.getSync('n')).toBe(count);
    await new Promise(setImmediate);
  }
  await Promise.all(calls);
  expect(updater).toHaveBeenCalledTimes(20);
});

test('an updater that reads its own key sees what it was given', async () => {
  const cache = memoryCache();
  const addOwn = (n) => n + cache.getSync('n');
  await cache.put('n', 1);
  await Promise.all([cache.update('n', addOwn), cache.update('n', addOwn)]);
  expect(await cache.get('n')).toBe(4);
});

test('one value past a limit fails alone among many changes', async () => {
  const cache = memoryCache({ maxBytes: 2000 });
  const outcomes = await Promise.allSettled(
    Array.from({ length: 9 }, (_, index) =>
      cache.update('list', (list = []) => [...list, index === 4 ? 'x'.repeat(3000) : index]),
    ),
  );
  expect(outcomes.flatMap(({ reason }, index) => (reason ? [index] : []))).toEqual([4]);
  expect(await cache.get('list')).toEqual([0, 1, 2, 3, 5, 6, 7, 8]);
});

test('a write whose answer is held up does not hide a later one', async () => {
  const backend = new MemoryCacheBackend();
  const cache = memoryCache({ backend });
  const [{ write }, answer] = [backend, deferred()];
  vi.spyOn(backend, 'write').mockImplementationOnce((batch) =>
    write(batch).finally(() => answer.promise),
  );
  const first = cache.put('a', 1);
  await cache.put('a', 2);
  expect(cache.getSync('a')).toBe(2);
  answer.resolve();
  await first;
});

test('an updater that reads its own key does not see the calls after it', async () => {
  const cache = memoryCache();
  await cache.put('n', 1);
  await Promise.all([
    cache.update('n', () => cache.getSync('n') + 1),
    cache.get('n'),
    cache.update('n', (n) => n * 10),
  ]);
  expect(await cache.get('n')).toBe(20);
});

test.each([
  ['remove', (cache) => cache.remove('n'), undefined],
  ['clear', (cache) => cache.clear(), undefined],
  ['put', (cache) => cache.put('n', 5), 5],
])('an async updater that waits for nothing comes before a later %s', async (_, call, expected) => {
  for (const cache of [memoryCache(), spiedCache(tempFile()).cache]) {
    await cache.put('n', 1);
    await Promise.all([cache.update('n', async (n = 0) => n + 1), call(cache)]);
    expect(await cache.get('n')).toBe(expected);
  }
});

test('a write that a decorator refuses by throwing stops showing', async () => {
  const refuse = (backend) => ({
    read: backend.read,
    watch: backend.watch,
    close: backend.close,
    write(batch) {
      if (batch.remove) throw new Error('No removals.');
      return backend.write(batch);
    },
  });
  const cache = memoryCache({ decorators: [refuse] });
  const settings = await openSettings(cache, { defaults });
  await settings.set('count', 1);
  await expect(cache.clear()).rejects.toThrow('No removals.');
  expect(settings.get('count')).toBe(1);
});
