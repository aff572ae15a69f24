import Redis5, { createClient, createKeyv } from '@keyv/redis';
import Keyv5 from 'keyv';
import Redis6 from 'keyv-redis6';
import Keyv6 from 'keyv6';
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { createTypedCache } from '../../src/index.js';
import { KeyvCacheBackend } from '../../src/integrations/keyv/index.js';
import { backendSuite } from '../../src/testing/index.js';

// These tests empty and reconfigure the server, so there is no default for it.
const url = process.env.TEST_REDIS_URL;
if (!url)
  throw new Error('Run these tests with `npm run test:keyv`, which starts a Redis for them.');

const admin = await createClient({ url }).connect();
const command = (line) => admin.sendCommand(line.split(' '));
beforeEach(async () => void (await command('FLUSHALL')));
afterAll(() => admin.close());

function cacheOn(store) {
  const cache = createTypedCache({ backend: new KeyvCacheBackend(store) });
  onTestFinished(() => cache.close());
  return cache;
}

const namespace = 'app';

describe.each([
  ['@keyv/redis 5', () => new Redis5(url)],
  ['@keyv/redis 5 with a namespace', () => new Redis5(url, { namespace })],
  ['Keyv 5', () => new Keyv5(new Redis5(url), { namespace })],
  ['createKeyv of @keyv/redis 5', () => createKeyv(url)],
  ['@keyv/redis 6', () => new Redis6(url)],
  ['@keyv/redis 6 with a namespace', () => new Redis6(url, { namespace })],
  ['Keyv 6', () => new Keyv6(new Redis6(url), { namespace })],
])('Redis through %s', (_name, createStore) => {
  backendSuite({ test, createBackend: () => new KeyvCacheBackend(createStore()) });

  test('two connections keep, list and invalidate what both wrote at once', async () => {
    await command('SET theirs text');
    const [one, two] = [cacheOn(createStore()), cacheOn(createStore())];
    const put = (_, i) => [one, two][i % 2].put(`k::${i}`, i, { tags: i < 100 ? ['x'] : [] });
    await Promise.all(Array.from({ length: 200 }, put));
    expect(await one.get('k::1')).toBe(1);
    expect(await two.keys()).toHaveLength(200);
    expect(await one.invalidateByTag('x')).toBe(100);
    expect(await two.get('k::1')).toBeUndefined();
    await two.clear();
    expect(await command('KEYS *')).toEqual(['theirs']);
  });

  test('listing works while another connection removes', async () => {
    const [one, two] = [cacheOn(createStore()), cacheOn(createStore())];
    const keys = Array.from({ length: 200 }, (_, i) => `k${i}`);
    await one.putMany(keys.map((key) => [key, 1]));
    await one.put('stays', 1, { tags: ['x'] });
    const removals = Promise.all(keys.map((key) => two.remove(key)));
    for (let i = 0; i < 5; i++) expect(await one.keysByTag('x')).toEqual(['stays']);
    await removals;
  });

  test('a write that a full Redis refuses is not acknowledged', async () => {
    const cache = cacheOn(createStore());
    await cache.put('a', 1);
    await command('CONFIG SET maxmemory 1');
    onTestFinished(() => command('CONFIG SET maxmemory 0'));
    await expect(cache.put('a', 2)).rejects.toMatchObject({
      code: 'WRITE_FAILED',
      message: expect.stringContaining('OOM'),
    });
    expect(await cache.get('a')).toBe(1);
  });

  test('a read or a delete that Redis refuses is not a miss', async () => {
    const cache = cacheOn(createStore());
    await cache.put('a', 1);
    onTestFinished(() => command('ACL SETUSER default +@all'));
    await command('ACL SETUSER default -unlink -del');
    await expect(cache.remove('a')).rejects.toMatchObject({ code: 'WRITE_FAILED' });
    await command('ACL SETUSER default -get -mget');
    await expect(cache.get('a')).rejects.toMatchObject({ code: 'READ_FAILED' });
    await expect(cache.keys()).rejects.toMatchObject({ code: 'READ_FAILED' });
  });

  test('carries on after its connection is cut', async () => {
    const cache = cacheOn(createStore());
    await cache.put('a', 1);
    await command('CLIENT KILL TYPE normal');
    let result = await cache.safe.get('a');
    while (!result.ok) {
      expect(result.error.code).toBe('READ_FAILED');
      await new Promise(setImmediate);
      result = await cache.safe.get('a');
    }
    expect(result.value.value).toBe(1);
  });
});

describe.each([
  ['its memory store', () => new Keyv6()],
  ['sanitised keys', () => new Keyv6({ sanitize: { keys: true }, ttl: 1 })],
  ['no serialisation', () => new Keyv6({ serialization: false })],
  ['a store with no iterator', () => new Keyv6(asyncMap(), { namespace })],
])('Keyv 6 with %s', (_name, createStore) =>
  backendSuite({ test, createBackend: () => new KeyvCacheBackend(createStore()) }),
);

test("an instance's encryption covers the entries", async () => {
  const encryption = {
    encrypt: (text) => Buffer.from(text).toString('hex'),
    decrypt: (text) => Buffer.from(text, 'hex').toString(),
  };
  const cache = cacheOn(new Keyv6(new Redis6(url), { namespace, encryption }));
  await cache.put('a', 'secret', { tags: ['x'] });
  const [key] = await command('KEYS *');
  expect(await admin.get(key)).toMatch(/^[\da-f]+$/);
  expect(await cache.keysByTag('x')).toEqual(['a']);
});

function asyncMap() {
  const data = new Map();
  const methods = ['get', 'set', 'delete', 'clear'];
  return Object.fromEntries(methods.map((name) => [name, async (...args) => data[name](...args)]));
}
