import Keyv from 'keyv';
import { expect, test } from 'vitest';
import { defineCodec, openSettings } from '../../src/index.js';
import { asKeyvStore } from '../../src/integrations/keyv/index.js';
import { fileCache, memoryCache, spiedCache, tempFile, testClock } from '../support/index.js';

test('what Keyv set is in the file', async () => {
  const path = tempFile();
  const value = { bytes: Buffer.from('hi'), text: ':base64:' };
  await new Keyv(asKeyvStore(await fileCache({ path }))).set('a', value);
  expect(await new Keyv(asKeyvStore(await fileCache({ path }))).get('a')).toEqual(value);
});

test("clear spares other Keyv namespaces, the app's keys and its settings", async () => {
  const cache = memoryCache();
  await (await openSettings(cache, { defaults: { zoom: 1 } })).set({ zoom: 2 });
  await cache.namespace('users').put('a', 'app');
  const [users, plain] = ['users', undefined].map(
    (namespace) => new Keyv(asKeyvStore(cache), { namespace }),
  );
  await Promise.all([users.set('a', 'users'), plain.set('a', 'plain')]);
  await plain.clear();
  expect([await plain.get('a'), await users.get('a')]).toEqual([undefined, 'users']);
  await users.clear();
  expect(await cache.namespace('users').get('a')).toBe('app');
  expect(await cache.keys()).toEqual(['settings']);
});

test("Keyv's TTL is the entry's, and the cache's defaults do not apply", async () => {
  const clock = testClock();
  const defaultCodec = defineCodec({ typeId: 'n', encode: Number, decode: Number });
  const cache = memoryCache({ clock, defaultTtl: 1, defaultCodec });
  const keyv = new Keyv(asKeyvStore(cache));
  await keyv.setMany([
    { key: 'short', value: 'a', ttl: 3_600_000 },
    { key: 'lasting', value: 'b' },
  ]);
  clock.advance(3_600_000);
  expect(await keyv.hasMany(['short', 'lasting'])).toEqual([false, true]);
  expect(await cache.purgeExpired()).toBe(1);
  const pairs = [];
  for await (const pair of keyv.iterator()) pairs.push(pair);
  expect(pairs).toEqual([['lasting', 'b']]);
});

test('setMany and deleteMany are one commit each, and disconnect leaves the cache open', async () => {
  const { cache, spy } = spiedCache(tempFile());
  const keyv = new Keyv(asKeyvStore(cache));
  const keys = ['a', 'b', 'c'];
  expect(await keyv.setMany(keys.map((key) => ({ key, value: 1 })))).toEqual([true, true, true]);
  expect(await keyv.deleteMany(keys)).toBe(true);
  expect(spy.commits).toBe(2);
  await keyv.disconnect();
  expect(await cache.keys()).toEqual([]);
});

test('a failed commit reaches Keyv', async () => {
  const { cache } = spiedCache(tempFile(), { write: () => Promise.reject(new Error('full')) });
  const keyv = new Keyv(asKeyvStore(cache));
  const codes = [];
  keyv.on('error', (error) => codes.push(error.code));
  expect(await keyv.set('a', 1)).toBe(false);
  expect(codes).toEqual(['WRITE_FAILED']);
});

test('refuses a cache that was not awaited', () => {
  expect(() => asKeyvStore(Promise.resolve(memoryCache()))).toThrow('await openCache');
});
