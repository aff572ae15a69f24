import { EventEmitter } from 'node:events';
import Keyv from 'keyv';
import { describe, expect, test } from 'vitest';
import { createTypedCache, openSettings } from '../../src/index.js';
import { asKeyvStore, KeyvCacheBackend } from '../../src/integrations/keyv/index.js';
import { Recency } from '../../src/integrations/keyv/recency.js';
import { backendSuite } from '../../src/testing/index.js';
import { deferred, fileCache, testClock, testLogger } from '../support/index.js';

/** An adapter on a Map. It counts its calls, and runs `intercept` in place of those that `fails` picks. */
function testStore({ scans = true, intercept = () => {} } = {}) {
  const data = new Map();
  const method =
    (name, run) =>
    async (...args) => {
      store.calls[name] = (store.calls[name] ?? 0) + 1;
      return store.fails(name, ...args) ? intercept(store, name) : run(...args);
    };
  const store = Object.assign(new EventEmitter(), {
    data,
    calls: {},
    fails: () => false,
    opts: { url: '' },
    get: method('get', (key) => data.get(key)),
    set: method('set', (key, value) => void data.set(key, value)),
    delete: method('delete', (key) => data.delete(key)),
    clear: method('clear', () => data.clear()),
    disconnect: method('disconnect', () => {}),
  });
  const scan = method('scan', () => [...data]);
  // Like the SQL adapters, it knows a namespace by the start of its keys.
  async function* iterator(namespace) {
    yield* ((await scan()) ?? []).filter(([key]) => !namespace || key.startsWith(`${namespace}:`));
  }
  return scans ? Object.assign(store, { iterator }) : store;
}

const cacheOn = (store, options = {}) =>
  createTypedCache({ backend: new KeyvCacheBackend(store, options), ...options });

describe.each([
  ['a Map', () => new Map()],
  ['an adapter', () => testStore()],
  ['an adapter with a namespace', () => Object.assign(testStore(), { namespace: 'app' })],
  ['an adapter with no iterator', () => testStore({ scans: false })],
  ['Keyv', () => new Keyv()],
  ['Keyv on an adapter', () => new Keyv(testStore())],
  ['Keyv that adds no prefix', () => new Keyv(testStore(), { useKeyPrefix: false })],
  ['Keyv on an adapter with no iterator', () => new Keyv(testStore({ scans: false }))],
  ['Keyv on a cache file', async () => new Keyv(asKeyvStore(await fileCache()))],
])('the contract on %s', (_name, createStore) =>
  backendSuite({ test, createBackend: async () => new KeyvCacheBackend(await createStore()) }),
);

const FAILURES = {
  rejects: () => Promise.reject(new Error('no route')),
  'only emits an error': (store) => void store.emit('error', new Error('no route')),
};
const WRAPPERS = {
  alone: (store) => store,
  'under Keyv': (store) => new Keyv(store),
  'under a Keyv that emits nothing': (store) => new Keyv(store, { emitErrors: false }),
};

describe.each(Object.keys(FAILURES))('an adapter that %s', (failure) => {
  describe.each(Object.keys(WRAPPERS))('%s', (wrapper) => {
    async function setUp() {
      const store = testStore({ intercept: FAILURES[failure] });
      const cache = cacheOn(WRAPPERS[wrapper](store));
      await cache.put('a', 1, { tags: ['x'] });
      await cache.put('b', 1, { tags: ['x'] });
      return { store, cache };
    }

    test('never passes a failed read for a miss', async () => {
      const { store, cache } = await setUp();
      store.fails = (name) => name === 'get' || name === 'scan';
      for (const read of [() => cache.get('a'), () => cache.has('a'), () => cache.keys()]) {
        await expect(read()).rejects.toMatchObject({ code: 'READ_FAILED' });
      }
      for (const write of [() => cache.update('a', () => 2), () => cache.invalidateByTag('x')]) {
        await expect(write()).rejects.toThrow('no route');
      }
      store.fails = () => false;
      expect(await cache.get('a')).toBe(1);
    });

    test('rejects a failed write, takes back its batch and tells no watcher', async () => {
      const { store, cache } = await setUp();
      const seen = [];
      cache.watch('a', (value) => seen.push(value));
      const before = new Map(store.data);
      store.fails = (name, key) => name !== 'get' && key?.endsWith(':b');
      for (const write of [
        () => cache.put('b', 2),
        () => cache.remove('b'),
        () => cache.putMany(Object.entries({ a: 2, b: 2, c: 2 })),
        () => cache.invalidateByTag('x'),
      ]) {
        await expect(write()).rejects.toMatchObject({ code: 'WRITE_FAILED' });
        expect(store.data).toEqual(before);
      }
      expect(seen).toEqual([]);
    });
  });
});

test('an answer of false is a failure, unless there was nothing to delete', async () => {
  const store = testStore({ intercept: () => false });
  const cache = cacheOn(store);
  await cache.put('a', 1);
  store.fails = (name) => name !== 'get';
  await expect(cache.put('a', 2)).rejects.toMatchObject({ code: 'WRITE_FAILED' });
  await expect(cache.remove('a')).rejects.toMatchObject({ code: 'WRITE_FAILED' });
  expect(await cache.remove('absent')).toBe(false);
});

test('taking a batch back spares what another process wrote meanwhile', async () => {
  const store = testStore({
    async intercept() {
      await cacheOn(store.data).put('a', 'theirs');
      throw new Error('no route');
    },
  });
  const cache = cacheOn(store);
  store.fails = (name, key) => name === 'set' && key.endsWith(':b');
  await expect(cache.putMany(Object.entries({ a: 1, b: 1 }))).rejects.toThrow('no route');
  expect(await cache.get('a')).toBe('theirs');
});

test('without an iterator, no entry is stored that the key list misses', async () => {
  const store = testStore({ scans: false, intercept: FAILURES.rejects });
  store.fails = (name, key) => name === 'set' && key === 'typed-cache-keys';
  await expect(cacheOn(store).put('a', 1)).rejects.toMatchObject({ code: 'WRITE_FAILED' });
  expect(store.data.size).toBe(0);
});

test('Keyv reinterprets no value, and its default TTL reaches no entry', async () => {
  const data = new Map();
  const cache = cacheOn(new Keyv({ store: data, ttl: 1 }));
  const value = [':base64:aGk=', ':bigint:1', '::', { toJSON: 1, expires: 0, value: -0 }];
  await cache.put('a', value);
  expect(await cache.get('a')).toEqual(value);
  expect(JSON.parse(data.get('keyv:typed-cache:a'))).not.toHaveProperty('expires');
});

test('keys stay apart in a store that folds case, cuts keys and needs valid Unicode', async () => {
  const data = new Map();
  const fold = (key) => Buffer.from(key.toLowerCase().slice(0, 200)).toString();
  const cache = cacheOn({
    get: (key) => data.get(fold(key)),
    set: (key, value) => data.set(fold(key), value),
    delete: (key) => data.delete(fold(key)),
  });
  const keys = ['a', 'A', '\ud800', '\ud801', `${'k'.repeat(300)}1`, `${'k'.repeat(300)}2`];
  await cache.putMany(keys.map((key) => [key, key]));
  expect([...(await cache.getMany(keys)).values()]).toEqual(keys);
});

test("clear spares other namespaces and other programs' values", async () => {
  const data = new Map([['theirs', 'not JSON']]);
  const [keyv, otherKeyv] = ['cache', 'cache2'].map((namespace) => new Keyv(data, { namespace }));
  const [cache, other] = [cacheOn(keyv), cacheOn(otherKeyv)];
  await Promise.all([keyv.set('plain', 1), cache.put('a', 1), other.put('b', 2)]);
  expect(await cache.keys()).toEqual(['a']);
  await cache.clear();
  expect([...data.keys()].sort()).toEqual(['cache2:typed-cache:b', 'cache:plain', 'theirs']);
});

test('an adapter that another Keyv has taken over is not listed as empty', async () => {
  const store = testStore();
  const cache = cacheOn(new Keyv(store, { namespace: 'first' }));
  new Keyv(store, { namespace: 'second' });
  await expect(cache.invalidateByTag('x')).rejects.toThrow('another Keyv namespace');
});

test('a malformed entry is a logged miss, and a newer one is refused', async () => {
  const logger = testLogger();
  const data = new Map([['typed-cache:a', '{"typedCacheJson":1,"entry":{']]);
  const cache = cacheOn(data, { logger });
  expect(await cache.get('a')).toBeUndefined();
  expect(logger.messages).toEqual([expect.stringContaining('"a"')]);
  data.set('typed-cache:a', '{"typedCacheJson":2}');
  await expect(cache.get('a')).rejects.toMatchObject({ code: 'UNSUPPORTED_VERSION' });
});

test('caches on one store object share settings and lose no update', async () => {
  const store = testStore();
  const caches = [cacheOn(store), cacheOn(store)];
  const bump = (_, index) => caches[index % 2].update('n', (n = 0) => n + 1);
  await Promise.all(Array.from({ length: 20 }, bump));
  expect(await caches[0].get('n')).toBe(20);
  const defaults = { theme: 'light' };
  await (await openSettings(caches[0], { defaults })).set({ theme: 'dark' });
  expect((await openSettings(caches[1], { defaults })).get('theme')).toBe('dark');
});

test('a slow read holds up a later write, but no other read', async () => {
  const slow = deferred();
  const store = testStore({ intercept: () => slow.promise });
  const backend = new KeyvCacheBackend(store);
  store.fails = (name, key) => name === 'get' && key.endsWith(':slow');
  const calls = [backend.read(['slow']), backend.read(['other']), backend.close()];
  await calls[1];
  await new Promise(setImmediate);
  expect(store.calls).toEqual({ get: 2 });
  slow.resolve();
  await Promise.all([...calls, backend.close()]);
  expect(store.calls).toEqual({ get: 2, disconnect: 1 });
  expect(store.listenerCount('error')).toBe(0);
});

test.each([undefined, 'redis://localhost', {}])('refuses %j as a store', (store) => {
  expect(() => new KeyvCacheBackend(store)).toThrow('must be a Keyv instance');
});

// The table in the doc comment of KeyvCacheBackend, with 10 entries of which 3 have the tag and 2 are expired.
test.each([
  ['get', (c) => c.get('k0'), { get: 1 }, { get: 1 }],
  ['has', (c) => c.has('k0'), { get: 1 }, { get: 1 }],
  ['put of an old key', (c) => c.put('k0', 1, { tags: ['y'] }), { set: 1 }, { get: 1, set: 1 }],
  ['put of a new key', (c) => c.put('new', 1, { tags: ['y'] }), { set: 1 }, { get: 1, set: 2 }],
  [
    'putMany',
    (c) => c.putMany(Object.entries({ a: 1, b: 1, c: 1 })),
    { get: 3, set: 3 },
    { get: 4, set: 4 },
  ],
  ['update', (c) => c.update('k0', () => 1), { get: 2, set: 1 }, { get: 2, set: 1 }],
  ['remove', (c) => c.remove('k0'), { get: 1, delete: 1 }, { get: 2, set: 1, delete: 1 }],
  ['keys', (c) => c.keys(), { scan: 1 }, { get: 11 }],
  ['clear', (c) => c.clear(), { scan: 1, delete: 10 }, { get: 12, set: 1, delete: 10 }],
  ['keysByTag', (c) => c.keysByTag('x'), { scan: 1 }, { get: 11 }],
  [
    'invalidateByTag',
    (c) => c.invalidateByTag('x'),
    { scan: 1, delete: 3 },
    { get: 12, set: 1, delete: 3 },
  ],
  ['purgeExpired', (c) => c.purgeExpired(), { scan: 1, delete: 2 }, { get: 12, set: 1, delete: 2 }],
  [
    'put with maxEntries',
    (_, store) => cacheOn(store, { maxEntries: 50 }).put('k0', 1),
    { scan: 1, set: 1 },
    { get: 11, set: 1 },
  ],
])('%s makes the documented store calls', async (_name, operation, withIterator, without) => {
  for (const scans of [true, false]) {
    const store = testStore({ scans });
    const cache = cacheOn(store, { clock: testClock() });
    for (let i = 0; i < 10; i++) {
      await cache.put(`k${i}`, i, { tags: i < 3 ? ['x'] : [], ttl: i < 8 ? Infinity : 0 });
    }
    store.calls = {};
    await operation(cache, store);
    expect(store.calls).toEqual(scans ? withIterator : without);
  }
});

test('the order of use is remembered for at least 50,000 keys, and not for all', () => {
  const recency = new Recency();
  for (let i = 0; i < 120_000; i++) recency.note(`k${i}`, true);
  expect(recency.of('k70000')).toBeGreaterThan(recency.of('k69999'));
  expect(recency.of('k119999')).toBeGreaterThan(recency.of('k70000'));
  expect(recency.of('k0')).toBe(0);
});
