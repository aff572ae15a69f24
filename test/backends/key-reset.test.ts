import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import {
  aesGcmCipher,
  CacheError,
  MemoryCacheBackend,
  openSettings,
  withEncryption,
} from '../../src/index.js';
import { manualFetcher, offline } from '../cache/support/fetchers.js';
import { openWindow } from '../platforms/electron/support/windows.js';
import { memoryCache, testClock, testLogger } from '../support/index.js';

const failed = { code: 'DECRYPT_FAILED' };
const newCipher = () => aesGcmCipher(randomBytes(32));
const throwing = (error) => () => Promise.reject(error);

describe.each([
  ['a cache', (cache) => cache],
  ['a window', (cache, clock) => openWindow(cache).connect({ clock, logger() {} })],
])('in %s', (_name, reach) => {
  /** Entries written with one key, and a cache that has `cipher` instead. */
  async function setUp(cipherAfter = newCipher) {
    const [backend, clock, cipher] = [new MemoryCacheBackend(), testClock(), newCipher()];
    const open = (used) =>
      memoryCache({
        backend,
        clock,
        logger: testLogger(),
        decorators: [withEncryption(used)],
      }).namespace('app');
    const before = open(cipher);
    await before.put('live', 'old');
    await before.put('expired', 'old', { ttl: 0 });
    await before.put('stale', 'old', { ttl: 0, staleIfError: '1d' });
    await (await openSettings(before, { defaults: { zoom: 1 } })).set({ zoom: 2 });
    return { before, cache: await reach(open(cipherAfter(cipher)), clock) };
  }

  describe('after the key was reset', () => {
    test('an expired entry is a miss, and a live one an error', async () => {
      const { cache } = await setUp();
      await cache.put('new', 1);
      expect(await cache.get('expired')).toBeUndefined();
      expect(await cache.getMany(['expired', 'new', 'stale'])).toEqual(new Map([['new', 1]]));
      await expect(cache.getMany(['expired', 'live'])).rejects.toMatchObject({
        ...failed,
        key: expect.stringMatching(/live$/),
      });
      await expect(cache.get('stale', { allowExpired: true })).rejects.toMatchObject(failed);
      await expect(cache.update('stale', () => 1)).rejects.toMatchObject(failed);
      expect(await cache.update('expired', (old) => old ?? 'none')).toBe('none');
    });

    test('a fetch replaces an entry, but only once it has a value', async () => {
      const { before, cache } = await setUp();
      await cache.put('new', 'cached');
      await expect(cache.getOrFetch('stale', offline, { staleIfError: '1d' })).rejects.toThrow(
        'offline',
      );
      expect(await before.get('stale', { allowExpired: true })).toBe('old');
      expect(await cache.getOrFetch('live', () => 'fetched')).toBe('fetched');
      const keys = ['expired', 'new', 'stale', 'live'];
      await cache.getOrFetchMany(keys, (missing) => missing.map((key) => [key, 'fetched']));
      expect([...(await cache.getMany(keys)).values()]).toEqual([
        'fetched',
        'cached',
        'fetched',
        'fetched',
      ]);
    });

    test('a fetch replaces neither settings nor a later write', async () => {
      const { before, cache } = await setUp();
      await expect(cache.getOrFetch('settings', () => 1)).rejects.toMatchObject(failed);
      const slow = manualFetcher();
      const call = cache.getOrFetch('live', slow.fetcher);
      await slow.started;
      await before.put('live', 'later');
      slow.resolve('fetched');
      expect([await call, await before.get('live')]).toEqual(['fetched', 'later']);
    });

    test('clear starts over', async () => {
      const { cache } = await setUp();
      await expect(openSettings(cache, { defaults: { zoom: 1 } })).rejects.toMatchObject(failed);
      await cache.clear();
      const settings = await openSettings(cache, { defaults: { zoom: 1 } });
      expect([settings.value, await cache.getAll()]).toEqual([{ zoom: 1 }, new Map()]);
    });
  });

  test.each([
    ['says so', 'ENCRYPTION_UNAVAILABLE', new CacheError('ENCRYPTION_UNAVAILABLE', 'locked')],
    ['throws its own error', 'DECRYPT_FAILED', new Error('locked')],
  ])('nothing is replaced while a cipher has no key and %s', async (_how, code, error) => {
    const { before, cache } = await setUp(({ encrypt }) => ({ encrypt, decrypt: throwing(error) }));
    await expect(cache.getOrFetch('live', () => 'new')).rejects.toMatchObject({ code });
    expect(await cache.getOrFetch('stale', () => 'new')).toBe('new');
    expect(await cache.get('expired')).toBeUndefined();
    await cache.put('other', 1);
    const kept = await before.getMany(['live', 'stale', 'expired'], { allowExpired: true });
    expect([...kept.values()]).toEqual(['old', 'old', 'old']);
  });
});
