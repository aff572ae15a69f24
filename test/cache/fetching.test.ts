import { once } from 'node:events';
import http from 'node:http';
import { describe, expect, test, vi } from 'vitest';
import { MemoryCacheBackend } from '../../src/index.js';
import {
  fileCache,
  memoryCache,
  spiedCache,
  tempFile,
  testClock,
  testLogger,
} from '../support/index.js';
import { manualFetcher, offline } from './support/fetchers.js';

test('1,000 concurrent calls fetch once, and each owns its value', async () => {
  const cache = await fileCache();
  const fetcher = vi.fn(async (key) => ({ key }));
  const values = await Promise.all(
    Array.from({ length: 1000 }, () => cache.getOrFetch('k', fetcher)),
  );
  expect(new Set(values).size).toBe(1000);
  expect(values[999]).toEqual({ key: 'k' });
  expect(await cache.getOrFetch('k', fetcher)).toEqual({ key: 'k' });
  expect(fetcher).toHaveBeenCalledTimes(1);
});

test('a failed fetch rejects with its own error, and is not cached', async () => {
  const cache = memoryCache();
  const error = new TypeError('mine');
  const calls = [1, 2].map(() =>
    cache.getOrFetch('k', () => {
      throw error;
    }),
  );
  for (const call of calls) await expect(call).rejects.toBe(error);
  expect(await cache.getOrFetch('k', () => null)).toBeNull();
  expect(await cache.getOrFetch('k', offline)).toBeNull();
});

test('a fetcher may call the cache', async () => {
  const cache = await fileCache();
  const value = await cache.getOrFetch('outer', async () => {
    await cache.put('a', 1);
    await cache.flush();
    return [await cache.get('outer'), await cache.getOrFetch('inner', () => 2)].join();
  });
  expect([value, await cache.get('outer')]).toEqual([',2', ',2']);
});

test.each([
  ['encoded', {}, new Date(0)],
  ['saved', { write: () => Promise.reject(new Error('disk full')) }, 'value'],
])(
  'a value that cannot be %s is returned, and the failure logged',
  async (_name, overrides, value) => {
    const logger = testLogger();
    const { cache } = spiedCache(tempFile(), overrides, { logger });
    expect(await cache.getOrFetch('k', () => value)).toEqual(value);
    expect(await cache.has('k')).toBe(false);
    expect(logger.messages).toEqual([expect.stringContaining('not cached')]);
  },
);

test('close aborts the signal and does not wait for the fetcher', async () => {
  const cache = await fileCache();
  const slow = manualFetcher();
  const call = cache.getOrFetch('k', slow.fetcher);
  const [, { signal }] = await slow.started;
  expect(signal.aborted).toBe(false);
  await cache.close();
  expect(signal.aborted).toBe(true);
  slow.resolve('late');
  expect(await call).toBe('late');
  expect(await (await fileCache({ path: cache.path })).keys()).toEqual([]);
});

describe.each([
  ['its tag is invalidated', (cache) => cache.invalidateByTag('session'), undefined],
  ['its key is removed', (cache) => cache.namespace('n').remove('k'), undefined],
  ['the cache is cleared', (cache) => cache.clear(), undefined],
  ['its key is put', (cache) => cache.namespace('n').put('k', 'put'), 'put'],
  ['its key is updated', (cache) => cache.namespace('n').update('k', () => 'put'), 'put'],
])('a fetch in flight when %s', (_name, interfere, left) => {
  test.each(['before it starts', 'while it runs', 'by another cache'])(
    '%s leaves nothing behind',
    async (when) => {
      const backend = new MemoryCacheBackend();
      const cache = memoryCache({ backend });
      const slow = manualFetcher();
      const call = cache.namespace('n').getOrFetch('k', slow.fetcher, { tags: ['session'] });
      if (when !== 'before it starts') await slow.started;
      await interfere(when === 'by another cache' ? memoryCache({ backend }) : cache);
      slow.resolve('old');
      expect(await call).toBe('old');
      expect(await cache.namespace('n').get('k')).toBe(left);
    },
  );

  test('is not joined by a later caller', async () => {
    const cache = await fileCache();
    const view = cache.namespace('n');
    const slow = manualFetcher();
    const call = view.getOrFetch('k', slow.fetcher, { tags: ['session'] });
    await slow.started;
    void interfere(cache);
    expect(await view.getOrFetch('k', () => 'new', { tags: ['session'] })).toBe(left ?? 'new');
    slow.resolve('old');
    await call;
    expect(await view.get('k')).toBe(left ?? 'new');
  });
});

test('other tags, other namespaces and purges discard nothing', async () => {
  const cache = memoryCache();
  await cache.put('k', 'expired', { ttl: 0 });
  const slow = manualFetcher();
  const call = cache.getOrFetch('k', slow.fetcher, { tags: ['session'] });
  await slow.started;
  await Promise.all([
    cache.invalidateByTag('other'),
    cache.namespace('n').clear(),
    cache.purgeExpired(),
  ]);
  slow.resolve('value');
  await call;
  expect(await cache.get('k')).toBe('value');
});

describe('stale values', () => {
  async function expired(options) {
    const clock = testClock();
    const logger = testLogger();
    const cache = memoryCache({ clock, logger });
    const all = { ttl: '1m', tags: ['session'], ...options };
    await cache.getOrFetch('k', () => 'old', all);
    clock.advance(60_000);
    return { cache, clock, logger, get: (fetcher) => cache.getOrFetch('k', fetcher, all) };
  }

  test('staleWhileRevalidate answers at once, and refreshes once behind', async () => {
    const { cache, get } = await expired({ staleWhileRevalidate: '1m' });
    const slow = manualFetcher();
    expect([await get(slow.fetcher), await get(slow.fetcher)]).toEqual(['old', 'old']);
    const refreshed = new Promise((resolve) => cache.watch('k', resolve));
    slow.resolve('new');
    expect(await refreshed).toBe('new');
    expect(slow.fetcher).toHaveBeenCalledTimes(1);
  });

  test('a failed refresh is logged, and past the window the caller waits', async () => {
    const { clock, logger, get } = await expired({ staleWhileRevalidate: '1m' });
    expect(await get(offline)).toBe('old');
    await vi.waitFor(() => expect(logger.messages).toEqual([expect.stringContaining('offline')]));
    clock.advance(60_000);
    await expect(get(offline)).rejects.toThrow('offline');
  });

  test('staleIfError outlives reads and purges, until its window ends', async () => {
    const { cache, clock, get } = await expired({ staleIfError: '1h', staleWhileRevalidate: '1s' });
    clock.advance(3_599_999);
    expect([await cache.get('k'), await cache.purgeExpired(), await get(offline)]).toEqual([
      undefined,
      0,
      'old',
    ]);
    clock.advance(1);
    await expect(get(offline)).rejects.toThrow('offline');
    expect(await cache.purgeExpired()).toBe(1);
  });

  test('a logout during the fetch also withdraws the fallback', async () => {
    const { cache, get } = await expired({ staleIfError: '1h' });
    const slow = manualFetcher();
    const call = get(slow.fetcher);
    await slow.started;
    await cache.invalidateByTag('session');
    slow.reject(new Error('offline'));
    await expect(call).rejects.toThrow('offline');
  });

  test('an app that restarts offline with purgeOnOpen still gets its value', async () => {
    const server = http
      .createServer((_request, response) => response.end('{"news":1}'))
      .listen(0, '127.0.0.1');
    await once(server, 'listening');
    const url = `http://127.0.0.1:${server.address().port}/`;
    const clock = testClock();
    const path = tempFile();
    const start = async () => {
      await using cache = await fileCache({ path, clock, purgeOnOpen: true, logger: testLogger() });
      const fetcher = async (key, { signal }) => (await fetch(key, { signal })).json();
      return await cache.safe.getOrFetch(url, fetcher, { ttl: '5m', staleIfError: '1d' });
    };
    expect((await start()).value).toMatchObject({ value: { news: 1 }, source: 'fetched' });
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
    clock.advance(3_600_000);
    expect((await start()).value).toMatchObject({ value: { news: 1 }, source: 'stale' });
    clock.advance(86_400_000);
    expect((await start()).error.code).toBe('FETCH_FAILED');
  });
});

describe('getOrFetchMany', () => {
  test.each([
    ['a Map', (pairs) => new Map(pairs)],
    ['pairs', (pairs) => pairs],
    ['an object', Object.fromEntries],
  ])('fetches the missing keys once, as %s, and commits once', async (_name, shape) => {
    const { cache, spy } = spiedCache(tempFile());
    await cache.put('b', 'cached');
    const fetcher = vi.fn(() =>
      shape([
        ['c', 3],
        ['a', 1],
        ['unasked', 0],
      ]),
    );
    const values = await cache.getOrFetchMany(['a', 'b', 'a', 'c', 'unknown'], fetcher);
    expect([...values]).toEqual([
      ['a', 1],
      ['b', 'cached'],
      ['c', 3],
    ]);
    expect(fetcher.mock.calls.map(([keys]) => keys)).toEqual([['a', 'c', 'unknown']]);
    expect([await cache.keys(), spy.commits]).toEqual([['b', 'a', 'c'], 2]);
  });

  test('shares fetches with getOrFetch, which fetches a key left out by itself', async () => {
    const cache = memoryCache();
    const slow = manualFetcher();
    const many = cache.getOrFetchMany(['a', 'b'], slow.fetcher);
    const singles = ['a', 'b'].map((key) => cache.getOrFetch(key, () => 'own'));
    slow.resolve({ a: 'batch' });
    expect(await Promise.all([many, ...singles])).toEqual([
      new Map([['a', 'batch']]),
      'batch',
      'own',
    ]);
  });
});

test('memoize caches by name and arguments', async () => {
  const cache = memoryCache();
  let calls = 0;
  const [f, g] = ['f', 'g'].map((name) => cache.memoize(name, () => ++calls));
  expect([
    await f({ a: 1, b: 2 }),
    await f({ b: 2, a: 1 }),
    await f(1),
    await f('1'),
    await g(1),
  ]).toEqual([1, 1, 2, 3, 4]);
  await expect(f(() => {})).rejects.toMatchObject({ code: 'INVALID_KEY' });
});

test('memoize never stores a result under the key of other arguments', async () => {
  const page = memoryCache().memoize('page', (query) => query.page);
  const query = { page: 1 };
  const call = page(query);
  query.page = 2;
  await expect(call).rejects.toMatchObject({ code: 'INVALID_KEY' });
  expect(await page({ page: 1 })).toBe(1);
});

test('a call that was discarded while it waited for a batch stores nothing', async () => {
  const cache = memoryCache();
  const slow = manualFetcher();
  const many = cache.getOrFetchMany(['k'], slow.fetcher);
  const single = cache.getOrFetch('k', () => 'own', { tags: ['session'] });
  await slow.started;
  await cache.invalidateByTag('session');
  slow.resolve([]);
  expect([await many, await single, await cache.keys()]).toEqual([new Map(), 'own', []]);
});

test('removing another key does not keep an expired one from being refetched', async () => {
  const cache = memoryCache();
  await cache.put('k', 'expired', { ttl: 0 });
  const slow = manualFetcher();
  const call = cache.getOrFetch('k', slow.fetcher);
  await slow.started;
  await cache.get('k');
  await cache.remove('other');
  slow.resolve('value');
  await call;
  expect(await cache.get('k')).toBe('value');
});

test('a purge of an earlier entry does not keep a later one from being refetched', async () => {
  const cache = await fileCache();
  await cache.put('k', 'first', { ttl: 0 });
  await Promise.all([
    cache.purgeExpired(),
    cache.put('k', 'second', { ttl: 0 }),
    cache.getOrFetch('k', () => 'value'),
  ]);
  expect(await cache.get('k')).toBe('value');
});
