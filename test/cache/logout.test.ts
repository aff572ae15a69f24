import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { MemoryCacheBackend, withEncryption } from '../../src/index.js';
import { KeyvCacheBackend } from '../../src/integrations/keyv/index.js';
import { memoryCache, testClock } from '../support/index.js';
import { manualFetcher } from './support/fetchers.js';
import { openOn, sharedDisk } from './support/shared-disk.js';

const session = { tags: ['session'] };
const slowCipher = { encrypt: (text) => tick(text), decrypt: (text) => tick(text) };
const onFile = (process, options) => memoryCache({ ...options, backend: openOn(process).backend });
const twice = (open) => [open(), open()];

/** A decorator of a backend that knows nothing of erasures, or that passes on only their half. */
const without = (inBatch) => (backend) => ({
  ...Object.fromEntries(
    ['read', 'list', 'watch', 'flush', 'reload', 'close'].map((name) => [
      name,
      backend[name].bind(backend),
    ]),
  ),
  async write(batch) {
    const { applied, removed } = await backend.write({ ...batch, ...inBatch });
    return { applied, removed };
  },
});

const inOneProcess = (options) => {
  const process = sharedDisk().process();
  return twice(() => onFile(process, options));
};

describe.each([
  ['one file', () => inOneProcess()],
  ['one encrypted file', () => inOneProcess({ decorators: [withEncryption(slowCipher)] })],
  [
    'one Keyv store',
    () => {
      const store = new Map();
      return twice(() => memoryCache({ backend: new KeyvCacheBackend(store) }));
    },
  ],
])('with two caches on %s', (_name, open) => {
  test.each([0, 1, 2, 3, 4, 6])(
    'a fetch that lands %i turns into a logout is not stored',
    async (turns) => {
      const [cache, other] = open();
      await other.put('token', 1, session);
      const slow = manualFetcher();
      const call = cache.getOrFetch('me', slow.fetcher, session);
      await slow.started;
      const logout = other.invalidateByTag('session');
      for (let turn = 0; turn < turns; turn++) await tick();
      slow.resolve('old');
      expect([await call, await logout, await cache.keys()]).toEqual(['old', 1, []]);
    },
  );

  test("a caller who comes after the logout was called never gets the old user's value", async () => {
    const [cache, other] = open();
    await other.put('token', 1, session);
    const slow = manualFetcher();
    const early = [1, 2].map(() => cache.getOrFetch('me', slow.fetcher, session));
    await slow.started;
    for (let turn = 0; turn < 5; turn++) await tick();
    const logout = other.invalidateByTag('session');
    const later = [
      cache.getOrFetch('me', () => 'new', session),
      cache.getOrFetchMany(['me'], () => ({ me: 'new' }), session).then((all) => all.get('me')),
    ];
    slow.resolve('old');
    expect(await Promise.all([...early, ...later, logout])).toEqual([
      'old',
      'old',
      'new',
      'new',
      1,
    ]);
    expect(await cache.get('me')).not.toBe('old');
  });

  test('a fetch after the logout is stored, however many there were', async () => {
    const [cache, other] = open();
    for (const user of ['ana', 'bo']) {
      await Promise.all(Array.from({ length: 600 }, () => other.invalidateByTag('session')));
      await tick();
      await cache.getOrFetch('me', () => user, session);
      expect(await other.get('me')).toBe(user);
    }
  });
});

describe.each([
  ['a file', (disk) => openOn(disk.process()).backend],
  [
    'a file whose backend ignores erasures',
    (disk) => without({ erasuresSeen: undefined })(openOn(disk.process()).backend),
  ],
  // A store object of its own makes it another process.
  [
    'a Keyv store',
    (_disk, map) =>
      new KeyvCacheBackend({
        get: (k) => map.get(k),
        set: (k, v) => map.set(k, v),
        delete: (k) => map.delete(k),
      }),
  ],
])('another process on %s', (_name, backendOn) => {
  test.each([
    ['expired', {}],
    ['stale', { staleIfError: '1d' }],
  ])(
    'invalidates an %s entry that is being fetched again: nothing is stored',
    async (_state, window) => {
      const [disk, map, clock] = [sharedDisk(), new Map(), testClock()];
      const [cache, other] = twice(() => memoryCache({ clock, backend: backendOn(disk, map) }));
      const options = { ...session, ...window, ttl: '5m' };
      await cache.put('me', 'old', options);
      clock.advance(360_000);
      const slow = manualFetcher();
      const call = cache.getOrFetch('me', slow.fetcher, options);
      await slow.started;
      await other.invalidateByTag('session');
      slow.resolve('old again');
      await call;
      await other.reload();
      expect(await other.get('me', { allowExpired: true })).toBeUndefined();
    },
  );
});

test('a fetch with no entry yet is discarded when another process removes the rest of its tag', async () => {
  const disk = sharedDisk();
  const [cache, other] = twice(() => onFile(disk.process()));
  await cache.put('token', 1, session);
  const slow = manualFetcher();
  const call = cache.getOrFetch('me', slow.fetcher, session);
  await slow.started;
  await other.invalidateByTag('session');
  slow.resolve('old');
  expect([await call, await cache.keys()]).toEqual(['old', []]);
});

test("a caller who joins after another process's logout does not get the old user's value", async () => {
  const disk = sharedDisk();
  const [cache, other] = twice(() => onFile(disk.process()));
  await cache.put('token', 1, session);
  const slow = manualFetcher();
  const early = cache.getOrFetch('me', slow.fetcher, session);
  await slow.started;
  await other.invalidateByTag('session');
  const later = cache.getOrFetch('me', () => 'new', session);
  slow.resolve('old');
  expect(await Promise.all([early, later])).toEqual(['old', 'new']);
});

test.each([
  ['ignores erasures', { erasuresSeen: undefined }],
  ['drops their count', {}],
])(
  'behind a decorator that %s, fetches are discarded and stored as ever',
  async (_name, inBatch) => {
    const backend = new MemoryCacheBackend();
    const [cache, other] = twice(() => memoryCache({ backend, decorators: [without(inBatch)] }));
    const slow = manualFetcher();
    const call = cache.getOrFetch('me', slow.fetcher, session);
    await other.invalidateByTag('session');
    slow.resolve('old');
    expect([await call, await cache.keys()]).toEqual(['old', []]);
    await cache.getOrFetch('me', () => 'new', session);
    expect(await other.get('me')).toBe('new');
  },
);
