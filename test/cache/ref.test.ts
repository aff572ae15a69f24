import { expect, test } from 'vitest';
import { richCodec } from '../../src/codecs/rich.js';
import { memoryCache, testClock } from '../support/index.js';

test('carries its options into each call', async () => {
  const cache = memoryCache({ clock: testClock(0) });
  const count = cache.ref('n', { default: 0, ttl: '1s', tags: ['t'] });
  expect([await count.get(), await count.has(), await count.update((n) => n + 1)]).toEqual([
    0,
    false,
    1,
  ]);
  expect((await cache.safe.get('n')).value).toMatchObject({ expiresAt: 1000, tags: ['t'] });
  await count.put(null, { ttl: '2s', tags: undefined });
  expect((await cache.safe.get('n')).value).toMatchObject({
    value: null,
    expiresAt: 2000,
    tags: ['t'],
  });
  expect([await count.get(), await count.remove(), await count.getOrFetch(() => 7)]).toEqual([
    null,
    true,
    7,
  ]);
  expect(await cache.keysByTag('t')).toEqual(['n']);
});

test('gives each caller its own default', async () => {
  const seen = memoryCache().ref('seen', { codec: richCodec, default: new Set() });
  (await seen.get()).add('x');
  expect(await seen.get()).toEqual(new Set());
});

test('map transforms values and defaults, but not misses', async () => {
  const cache = memoryCache();
  const length = (ref) => ref.map((text) => text.length).map((n) => n * 10);
  expect(await length(cache.ref('k')).get()).toBeUndefined();
  const seen = [];
  length(cache.ref('k', { default: 'a' })).watch((n) => seen.push(n));
  await cache.put('k', 'abc');
  await cache.remove('k');
  expect(seen).toEqual([30, 10]);
});
