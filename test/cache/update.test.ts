import { expect, test } from 'vitest';
import { defineCodec, MemoryCacheBackend } from '../../src/index.js';
import {
  deferred,
  fileCache,
  memoryCache,
  spiedCache,
  tempFile,
  testClock,
} from '../support/index.js';

const times = (count, make) => Promise.all(Array.from({ length: count }, make));

test('keeps the expiry and the tags unless given', async () => {
  const clock = testClock(0);
  const cache = memoryCache({ clock, defaultTtl: '1h' });
  const state = async () => (await cache.safe.get('n')).value;
  await cache.put('n', 1, { ttl: '1s', tags: ['a'] });
  clock.advance(500);
  await cache.update('n', (n) => n + 1);
  expect(await state()).toMatchObject({ value: 2, expiresAt: 1000, tags: ['a'] });
  await cache.update('n', (n) => n + 1, { ttl: '1s', tags: [] });
  expect(await state()).toMatchObject({ value: 3, expiresAt: 1500, tags: [] });
  clock.advance(1000);
  await cache.update('n', (n) => n ?? 'fresh');
  expect(await state()).toMatchObject({ value: 'fresh', expiresAt: 3_601_500 });
});

test.each([
  ['synchronous', (n = 0) => n + 1],
  ['async', async (n = 0) => n + 1],
])(
  'loses no %s update between two caches, without a storm of retries',
  async (_name, increment) => {
    const backend = new MemoryCacheBackend();
    const caches = [memoryCache({ backend }), memoryCache({ backend })];
    let runs = 0;
    await times(400, (_, index) => caches[index % 2].update('n', (n) => ++runs && increment(n)));
    expect(await caches[0].get('n')).toBe(400);
    expect(runs).toBeLessThanOrEqual(1200);
  },
);

test('an async updater may call the cache, and runs again if its key changed', async () => {
  const cache = memoryCache();
  const seen = [];
  const result = await cache.update('n', async (n = 0) => {
    seen.push(n);
    if (seen.length === 1) await cache.put('n', 10);
    return n + (await cache.keys()).length;
  });
  expect([result, seen]).toEqual([11, [0, 10]]);
});

test('an updater that throws changes nothing and blocks nobody', async () => {
  const cache = memoryCache();
  await cache.put('n', { count: 1 });
  const failing = cache.update('n', (value) => {
    value.count = 99;
    throw new RangeError('mine');
  });
  const later = cache.get('n');
  await expect(failing).rejects.toThrow(RangeError);
  expect(await later).toEqual({ count: 1 });
});

test('a slow updater holds up no other call', async () => {
  const cache = memoryCache();
  const gate = deferred();
  const slow = cache.update('a', () => gate.promise);
  await cache.put('b', 1);
  expect(await cache.keys()).toEqual(['b']);
  gate.resolve(2);
  expect(await slow).toBe(2);
});

test('does not overwrite an entry of another type', async () => {
  const cache = memoryCache();
  const codec = defineCodec({ typeId: 'n', encode: (n) => n, decode: (n) => n });
  await cache.put('k', 1, { codec });
  await expect(cache.update('k', () => 2)).rejects.toMatchObject({ code: 'TYPE_MISMATCH' });
  expect(await cache.get('k', { codec })).toBe(1);
});

test('updates that wait together share a commit, and each has its own outcome', async () => {
  const { cache, spy } = spiedCache(tempFile());
  const results = await times(100, (_, index) =>
    cache.safe.update('n', (n = 0) => (index === 1 ? n.no.such : n + 1)),
  );
  expect(results.slice(0, 3).map(({ value, error }) => value ?? error.code)).toEqual([
    1,
    'UPDATE_FAILED',
    2,
  ]);
  expect([await cache.get('n'), spy.commits]).toEqual([99, 1]);
});

test('synchronous and async updates mix without loss', async () => {
  const cache = memoryCache();
  await times(30, (_, index) =>
    cache.update('n', (n = 0) => (index % 3 === 1 ? Promise.resolve(n + 1) : n + 1)),
  );
  expect(await cache.get('n')).toBe(30);
});

test('an updater that always writes its own key ends in an error', async () => {
  const cache = memoryCache();
  await expect(cache.update('n', () => cache.put('n', 1).then(() => 2))).rejects.toMatchObject({
    code: 'UPDATE_FAILED',
  });
});

const spend = (n) => {
  if (n < 5) throw new RangeError('too little');
  return n - 5;
};
test.each([
  ['synchronous', spend],
  ['async', async (n) => spend(n)],
])(
  'a %s updater does not refuse on a value that another process has replaced',
  async (_name, updater) => {
    const cache = await fileCache();
    await cache.put('n', 0);
    await spiedCache(cache.path).cache.put('n', 7);
    expect(await cache.update('n', updater)).toBe(2);
    await expect(cache.update('n', updater)).rejects.toThrow(RangeError);
  },
);

test('an update past a limit fails alone', async () => {
  const cache = memoryCache({ maxBytes: 1000 });
  const results = await Promise.all(
    ['small', 'x'.repeat(1000)].map((text) => cache.safe.update('k', () => text)),
  );
  expect([results.map(({ ok }) => ok), await cache.get('k')]).toEqual([[true, false], 'small']);
});

test.each(['at once', 'while it runs'])(
  'close, called %s, lets an async updater use the cache and finish',
  async (when) => {
    const cache = await fileCache();
    await cache.put('step', 2);
    const [started, gate] = [deferred(), deferred()];
    const updating = cache.update('n', async (n = 0) => {
      const step = await cache.get('step');
      started.resolve();
      await gate.promise;
      return n + step + (await cache.update('calls', (calls = 0) => calls + 1));
    });
    if (when === 'while it runs') await started.promise;
    const closing = cache.close();
    gate.resolve();
    expect([await updating, await closing]).toEqual([3, undefined]);
    await expect(cache.get('n')).rejects.toMatchObject({ code: 'CLOSED' });
    expect(await (await fileCache({ path: cache.path })).get('n')).toBe(3);
  },
);
