import { describe, expect, test, vi } from 'vitest';
import { MemoryCacheBackend } from '../../src/index.js';
import { KeyvCacheBackend } from '../../src/integrations/keyv/index.js';
import { memoryCache, testClock, testLogger } from '../support/index.js';
import { manualFetcher, offline } from './support/fetchers.js';

const [MINUTE, DAY] = [60_000, 86_400_000];
const options = { ttl: '5m', staleIfError: '7d', tags: ['session'] };
const append = (list = []) => [...list, 4];

function setUp(backend = new MemoryCacheBackend()) {
  const clock = testClock(0);
  const cache = memoryCache({ backend, clock, logger: testLogger() });
  return { cache, clock, backend, entry: async () => (await backend.read(['k']))[0] };
}

describe('update on a stale entry', () => {
  test.each([
    [{}, { expiresAt: 5 * MINUTE, staleUntil: 5 * MINUTE + 7 * DAY }],
    [{ ttl: '1m' }, { expiresAt: 7 * MINUTE, staleUntil: 7 * MINUTE + 7 * DAY }],
    [{ staleIfError: '1d' }, { expiresAt: 5 * MINUTE, staleUntil: 5 * MINUTE + DAY }],
    [
      { ttl: '1m', staleIfError: 0 },
      { expiresAt: 7 * MINUTE, staleUntil: undefined },
    ],
    [{ ttl: Infinity }, { expiresAt: null, staleUntil: 6 * MINUTE + 7 * DAY }],
  ])('keeps its value, its tags, and what %j does not change', async (given, times) => {
    const { cache, clock, entry } = setUp();
    await cache.getOrFetch('k', () => [1, 2, 3], options);
    clock.advance(6 * MINUTE);
    expect(await cache.update('k', append, given)).toEqual([1, 2, 3, 4]);
    expect(await entry()).toMatchObject({ payload: [1, 2, 3, 4], tags: ['session'], ...times });
  });

  test('starts afresh once the window has ended', async () => {
    const { cache, clock } = setUp();
    await cache.put('k', [1], options);
    clock.advance(8 * DAY);
    expect(await cache.update('k', append)).toEqual([4]);
  });
});

test.each([
  ['put', (cache) => cache.put('k', 1, options)],
  ['putMany', (cache) => cache.putMany([['k', 1]], options)],
  ['update', (cache) => cache.update('k', () => 1, options)],
  ["a ref's put", (cache) => cache.ref('k', options).put(1)],
  ["a ref's update", (cache) => cache.ref('k', options).update(() => 1)],
])('%s sets a stale window', async (_name, write) => {
  const { cache, clock } = setUp();
  await write(cache);
  clock.advance(DAY);
  expect([await cache.get('k'), await cache.purgeExpired()]).toEqual([undefined, 0]);
  expect(await cache.getOrFetch('k', offline, options)).toBe(1);
});

describe.each([
  ['getOrFetch', (cache, fetcher, all) => cache.getOrFetch('k', fetcher, all)],
  [
    'a ref',
    (cache, fetcher, { refresh, ...own }) => cache.ref('k', own).getOrFetch(fetcher, { refresh }),
  ],
  ['memoize', (cache, fetcher, all) => cache.memoize('k', fetcher, all)()],
  [
    'getOrFetchMany',
    async (cache, fetcher, all) =>
      (await cache.getOrFetchMany(['k'], async () => ({ k: await fetcher() }), all)).get('k'),
  ],
  [
    'safe',
    async (cache, fetcher, all) => {
      const { ok, value, error } = await cache.safe.getOrFetch('k', fetcher, all);
      return ok ? value.value : Promise.reject(error);
    },
  ],
])('refresh in %s', (_name, get) => {
  const refresh = { ...options, refresh: true };

  test('fetches a live value once, while other callers get the old one', async () => {
    const { cache } = setUp();
    await get(cache, () => 'old', options);
    const slow = manualFetcher();
    const calls = [1, 2].map(() =>
      get(cache, slow.fetcher, { ...refresh, staleWhileRevalidate: '1d' }),
    );
    await slow.started;
    expect(await get(cache, offline, options)).toBe('old');
    slow.resolve('new');
    expect(await Promise.all(calls)).toEqual(['new', 'new']);
    expect([await get(cache, offline, options), slow.fetcher.mock.calls.length]).toEqual([
      'new',
      1,
    ]);
  });

  test('follows staleIfError when it fails, and keeps the copy', async () => {
    const { cache, clock } = setUp();
    await get(cache, () => 'old', options);
    await expect(get(cache, offline, { refresh: true })).rejects.toThrow('offline');
    expect(await get(cache, offline, refresh)).toBe('old');
    clock.advance(7 * DAY);
    expect(await get(cache, offline, refresh)).toBe('old');
    clock.advance(DAY);
    await expect(get(cache, offline, refresh)).rejects.toThrow('offline');
  });

  test('must be a boolean', async () => {
    await expect(get(setUp().cache, offline, { refresh: 'yes' })).rejects.toMatchObject({
      code: 'INVALID_OPTION',
    });
  });
});

describe.each([
  ['memory', () => new MemoryCacheBackend()],
  ['Keyv', () => new KeyvCacheBackend(new Map())],
])('an entry in %s written with the clock a year fast', (_name, createBackend) => {
  async function written(given) {
    const all = setUp(createBackend());
    const fast = memoryCache({ backend: all.backend, clock: () => 365 * DAY });
    const watcher = vi.fn();
    all.cache.watch('k', watcher);
    await fast.put('k', [1], given);
    return { ...all, watcher };
  }

  test('is expired on every path', async () => {
    const { cache, watcher } = await written({ ttl: '5m' });
    expect(watcher.mock.calls).toEqual([[undefined]]);
    expect([await cache.has('k'), await cache.keys(), await cache.getAll()]).toEqual([
      false,
      [],
      new Map(),
    ]);
    await expect(cache.getOrFetch('k', offline, options)).rejects.toThrow('offline');
    expect(await cache.get('k')).toBeUndefined();
    expect(await cache.update('k', append)).toEqual([4]);
    expect(await (await written({ ttl: '5m' })).cache.purgeExpired()).toBe(1);
  });

  test('stays as a fallback if it has a stale window, and is replaced by a fetch', async () => {
    const { cache } = await written(options);
    expect([await cache.get('k'), await cache.purgeExpired()]).toEqual([undefined, 0]);
    expect((await cache.safe.getOrFetch('k', offline, options)).value.source).toBe('stale');
    expect([await cache.getOrFetch('k', () => 2, options), await cache.get('k')]).toEqual([2, 2]);
  });

  test('does not get its year from an update', async () => {
    const { cache, entry } = await written(options);
    await cache.update('k', append);
    expect(await entry()).toMatchObject({ payload: [1, 4], expiresAt: 0, staleUntil: 7 * DAY });
  });

  test('lives on if it has no TTL', async () => {
    expect(await (await written({})).cache.get('k')).toEqual([1]);
  });
});
