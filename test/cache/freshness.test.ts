// `ttl` as a function, `timeout`, `maxAge` and `purgeInterval`.

import { afterEach, describe, expect, test, vi } from 'vitest';
import { MemoryCacheBackend } from '../../src/index.js';
import { memoryCache, spiedCache, tempFile, testClock, testLogger } from '../support/index.js';
import { manualFetcher, offline } from './support/fetchers.js';

const never = () => new Promise(() => {});
const invalid = (name) => ({ code: 'INVALID_OPTION', message: expect.stringContaining(name) });

describe('a ttl function', () => {
  const token = { expires_in: 60 };
  const ttl = ({ expires_in }) => expires_in * 1000;

  test.each([
    ['put', (cache) => cache.put('k', token, { ttl })],
    ['putMany', (cache) => cache.putMany([['k', token]], { ttl })],
    ['update', (cache) => cache.update('k', () => token, { ttl })],
    ['getOrFetch', (cache) => cache.getOrFetch('k', () => token, { ttl })],
    ['getOrFetchMany', (cache) => cache.getOrFetchMany(['k'], () => ({ k: token }), { ttl })],
    ['a ref', (cache) => cache.ref('k', { ttl }).put(token)],
    ['safe', (cache) => cache.safe.put('k', token, { ttl })],
  ])('sets the expiry in %s', async (_name, write) => {
    const clock = testClock();
    const cache = memoryCache({ clock, defaultTtl: '7d' });
    await write(cache);
    expect((await cache.safe.get('k')).value.expiresAt).toBe(clock() + 60_000);
  });

  describe.each([
    ['throws', (value) => value.missing.field],
    ['returns nothing', () => undefined],
    ['returns NaN', (value) => value.missing * 1000],
    ['is async', async () => 1],
  ])('that %s', (_name, broken) => {
    test('fails a put', async () => {
      const putting = memoryCache().put('k', token, { ttl: broken });
      await expect(putting).rejects.toMatchObject(invalid('ttl'));
    });

    test('leaves a fetched value unstored, and is logged', async () => {
      const logger = testLogger();
      const cache = memoryCache({ logger });
      expect(await cache.getOrFetch('k', () => token, { ttl: broken })).toEqual(token);
      expect(await cache.has('k')).toBe(false);
      expect(logger.messages).toEqual([expect.stringContaining('ttl')]);
    });
  });
});

describe('a timeout', () => {
  afterEach(() => vi.useRealTimers());
  const open = (options) => {
    vi.useFakeTimers();
    return memoryCache({ logger: testLogger(), ...options });
  };

  test('fires the signal, drops the late answer, and frees the key', async () => {
    const cache = open({ fetchTimeout: '1m' });
    const slow = manualFetcher();
    const call = cache.safe.getOrFetch('k', slow.fetcher, { timeout: '5s' });
    const [, { signal }] = await slow.started;
    await vi.advanceTimersByTimeAsync(4999);
    expect(signal.aborted).toBe(false);
    await vi.advanceTimersByTimeAsync(1);
    expect(signal.reason).toMatchObject({ code: 'FETCH_TIMEOUT' });
    expect((await call).error).toMatchObject({ code: 'FETCH_TIMEOUT', key: 'k' });
    slow.resolve('late');
    await vi.advanceTimersByTimeAsync(1);
    expect(await cache.getOrFetch('k', () => 'new')).toBe('new');
  });

  test("is the cache's by default, and falls back on a stale value", async () => {
    const cache = open({ fetchTimeout: '1m' });
    await cache.put('k', 'old', { ttl: 0, staleIfError: '1h' });
    const call = cache.getOrFetchMany(['k'], never, { staleIfError: '1h' });
    await vi.advanceTimersByTimeAsync(60_000);
    expect((await call).get('k')).toBe('old');
  });

  test('of a caller who has joined fails that caller alone', async () => {
    const cache = open();
    const slow = manualFetcher();
    const patient = cache.getOrFetch('k', slow.fetcher);
    await slow.started;
    const hasty = cache.safe.getOrFetch('k', offline, { timeout: 10 });
    await vi.advanceTimersByTimeAsync(10);
    expect((await hasty).error.code).toBe('FETCH_TIMEOUT');
    expect(await cache.getOrFetch('k', () => 'new')).toBe('new');
    slow.resolve('slow');
    expect(await patient).toBe('slow');
  });

  test('leaves no timer once the fetch has ended', async () => {
    const cache = open({ fetchTimeout: '1m' });
    await Promise.all([cache.getOrFetch('a', () => 1), cache.getOrFetch('a', () => 1)]);
    await cache.safe.getOrFetch('b', offline);
    expect(vi.getTimerCount()).toBe(0);
  });

  test('of Infinity starts no timer', async () => {
    const slow = manualFetcher();
    void open({ fetchTimeout: '1m' }).getOrFetch('k', slow.fetcher, { timeout: Infinity });
    await slow.started;
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('maxAge', () => {
  async function withMinuteOld(options) {
    const clock = testClock();
    const cache = memoryCache({ clock, logger: testLogger() });
    await cache.put('k', 'old', options);
    clock.advance(60_000);
    return cache;
  }

  test.each([
    ['get', (cache, options) => cache.get('k', options)],
    ['getSync', (cache, options) => cache.getSync('k', options)],
    ['getMany', async (cache, options) => (await cache.getMany(['k'], options)).get('k')],
    ['a ref', (cache, options) => cache.ref('k', options).get()],
  ])('makes %s miss an older entry, which stays for others', async (_name, read) => {
    const cache = await withMinuteOld();
    expect(await read(cache, { maxAge: '1m' })).toBeUndefined();
    await cache.put('other', 1);
    expect(await read(cache, { maxAge: '61s' })).toBe('old');
  });

  test('has an older entry fetched, even if it has gained a tag since', async () => {
    const cache = await withMinuteOld({ ttl: '1h' });
    await cache.getOrFetch('k', offline, { tags: ['session'] });
    expect(await cache.getOrFetch('k', () => 'new', { maxAge: '30s' })).toBe('new');
    expect(await cache.get('k')).toBe('new');
  });

  test('is where the stale windows start, also after an expiry by tag', async () => {
    const cache = await withMinuteOld({ tags: ['posts'] });
    await cache.expireByTag('posts');
    const load = (staleIfError) =>
      cache.safe.getOrFetch('k', offline, { maxAge: '30s', staleIfError });
    expect((await load('31s')).value.source).toBe('stale');
    expect((await load('30s')).ok).toBe(false);
  });
});

describe('purgeInterval', () => {
  const keysIn = async (backend) => (await backend.list({})).map(({ key }) => key);

  test.each([
    ['put', (cache, key) => cache.put(key, 1)],
    ['update', (cache, key) => cache.update(key, () => 1)],
    ['a fetch', (cache, key) => cache.getOrFetch(key, () => 1)],
  ])('has %s purge once that long has passed', async (_name, write) => {
    const [clock, backend] = [testClock(), new MemoryCacheBackend()];
    const cache = memoryCache({ backend, clock, purgeInterval: '1h' });
    await cache.namespace('old').put('gone', 1, { ttl: 1 });
    await cache.put('stale', 1, { ttl: 1, staleIfError: '7d' });
    clock.advance(3_599_999);
    await write(cache, 'a');
    await cache.flush();
    expect(await keysIn(backend)).toHaveLength(3);
    clock.advance(1);
    await write(cache, 'b');
    await cache.flush();
    expect(await keysIn(backend)).toEqual(['stale', 'a', 'b']);
  });

  test('shares the commit of the write', async () => {
    const clock = testClock();
    const { cache, spy } = spiedCache(tempFile(), {}, { clock, purgeInterval: '1h' });
    await cache.put('gone', 1, { ttl: 1 });
    clock.advance(3_600_000);
    await cache.put('a', 1);
    expect(await cache.purgeExpired()).toBe(0);
    expect(spy.commits).toBe(2);
  });

  test('of Infinity never purges', async () => {
    const cache = memoryCache({ purgeInterval: Infinity });
    await cache.put('expired', 1, { ttl: 0 });
    expect(await cache.purgeExpired()).toBe(1);
  });
});

test.each([
  ['fetchTimeout', () => memoryCache({ fetchTimeout: 0 })],
  ['purgeInterval', () => memoryCache({ purgeInterval: 'hourly' })],
  ['timeout', () => memoryCache().getOrFetch('k', offline, { timeout: -1 })],
  ['timeout', () => memoryCache().ref('k', { timeout: '5' })],
  ['maxAge', () => memoryCache().get('k', { maxAge: NaN })],
  ['maxAge', () => memoryCache().getOrFetch('k', offline, { maxAge: -1 })],
  ['maxAge', () => memoryCache().ref('k', { maxAge: null })],
])('a bad %s is named', async (name, call) => {
  await expect(async () => call()).rejects.toMatchObject(invalid(name));
});
