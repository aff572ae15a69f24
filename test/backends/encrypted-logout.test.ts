import { describe, expect, test, vi } from 'vitest';
import { MemoryCacheBackend, withEncryption } from '../../src/index.js';
import { deferred, memoryCache } from '../support/index.js';

const SESSION = { tags: ['session'] };
const cipher = { encrypt: btoa, decrypt: atob };
const cacheOn = (backend, used) => memoryCache({ backend, decorators: [withEncryption(used)] });

describe('a logout reaches the backend', () => {
  test('during its call, after a put through a synchronous cipher', () => {
    const backend = new MemoryCacheBackend();
    const cache = cacheOn(backend, cipher);
    const write = vi.spyOn(backend, 'write');
    void cache.put('token', 'a', SESSION);
    void cache.invalidateByTag('session');
    const kinds = write.mock.calls.map(([{ put }]) => (put ? 'put' : 'removal'));
    expect(kinds).toEqual(['put', 'removal']);
  });

  test("between another cache's earlier put and its later one", async () => {
    const backend = new MemoryCacheBackend();
    const [one, other] = [cacheOn(backend, cipher), cacheOn(backend, cipher)];
    await Promise.all([
      one.put('earlier', 1, SESSION),
      other.invalidateByTag('session'),
      one.put('later', 2, SESSION),
    ]);
    expect(await one.keys()).toEqual(['later']);
  });

  test.each(['resolve', 'reject'])('once an earlier put is encrypted, or not (%s)', async (end) => {
    const [backend, key] = [new MemoryCacheBackend(), deferred()];
    await cacheOn(backend, cipher).put('old', 1, SESSION);
    const cache = cacheOn(backend, { ...cipher, encrypt: () => key.promise });
    const calls = [cache.put('token', 'a', SESSION), cache.invalidateByTag('session')];
    key[end]('secret');
    await Promise.allSettled(calls);
    expect(await cache.keys()).toEqual([]);
  });
});

test('listing, removing and purging never call the cipher', async () => {
  const [backend, used] = [new MemoryCacheBackend(), vi.fn()];
  const before = cacheOn(backend, cipher);
  await before.putMany(Object.entries({ a: 1, b: 2 }));
  await before.put('token', 'a', SESSION);
  await before.put('expired', 'a', { ttl: 0 });
  const cache = cacheOn(backend, { encrypt: used, decrypt: used });
  cache.watch('token', () => {});
  const results = await Promise.all([
    cache.has('token'),
    cache.keysByTag('session'),
    cache.purgeExpired(),
    cache.invalidateByTag('session'),
    cache.remove('a'),
    cache.keys(),
    cache.clear(),
  ]);
  expect(results).toEqual([true, ['token'], 1, 1, true, ['b'], undefined]);
  expect(used).not.toHaveBeenCalled();
});
