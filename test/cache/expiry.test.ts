import { expect, test } from 'vitest';
import {
  fileCache,
  memoryCache,
  readJson,
  spiedCache,
  tempFile,
  testClock,
} from '../support/index.js';

test.each([
  [250, 250],
  ['500ms', 500],
  ['1.5s', 1500],
  ['5m', 300_000],
  ['1h', 3_600_000],
  ['30d', 2_592_000_000],
])('a TTL of %s ends after exactly %i ms', async (ttl, milliseconds) => {
  const clock = testClock();
  const cache = memoryCache({ clock });
  await cache.put('k', 1, { ttl, tags: ['t'] });
  clock.advance(milliseconds - 1);
  expect(await cache.get('k')).toBe(1);
  clock.advance(1);
  const answers = [
    cache.get('k'),
    cache.has('k'),
    cache.keys(),
    cache.keysByTag('t'),
    cache.getAll(),
    cache.getMany(['k']),
  ];
  expect(await Promise.all(answers)).toEqual([undefined, false, [], [], new Map(), new Map()]);
  expect(await cache.get('k', { allowExpired: true })).toBe(1);
  expect(await cache.remove('k')).toBe(false);
});

test('zero or less is expired at once, and Infinity never', async () => {
  const clock = testClock();
  const cache = memoryCache({ clock, defaultTtl: '1s' });
  for (const ttl of [0, -1, '-5m', -Infinity, Infinity, 1e300])
    await cache.put(`${ttl}`, 1, { ttl });
  expect(await cache.keys()).toEqual(['Infinity', '1e+300']);
  clock.advance(1e13);
  expect(await cache.purgeExpired()).toBe(4);
});

test('ttl beats ttlPolicy, which beats defaultTtl', async () => {
  const clock = testClock(0);
  const ttlPolicy = (key, { tags, namespace }) =>
    key === 'p' || tags.includes('short') || namespace[0] === 'n' ? '2s' : undefined;
  const cache = memoryCache({ clock, defaultTtl: '3s', ttlPolicy });
  const expiry = async (view, key, options) => {
    await view.put(key, 1, options);
    return (await view.safe.get(key)).value.expiresAt;
  };
  expect(await expiry(cache, 'p', { ttl: '1s' })).toBe(1000);
  expect(await expiry(cache, 'p')).toBe(2000);
  expect(await expiry(cache, 'k', { tags: ['short'] })).toBe(2000);
  expect(await expiry(cache.namespace('n'), 'k')).toBe(2000);
  expect(await expiry(cache, 'k')).toBe(3000);
});

test('expiry is absolute across a reopen, and purgeOnOpen empties the file of it', async () => {
  const clock = testClock();
  const first = await fileCache({ clock });
  await first.put('short', 1, { ttl: '1m' });
  await first.put('long', 1, { ttl: '2m' });
  await first.close();
  clock.advance(60_000);
  await fileCache({ path: first.path, clock, purgeOnOpen: true });
  expect(Object.keys(readJson(first.path).entries)).toEqual(['long']);
});

test.each([
  ['the next commit', (cache) => cache.put('other', 1)],
  ['close', (cache) => cache.close()],
])('reading an expired key writes nothing; it leaves with %s', async (_name, next) => {
  const path = tempFile();
  const { cache, spy } = spiedCache(path);
  await cache.put('old', 1, { ttl: 0 });
  await cache.get('old');
  await cache.flush();
  expect(spy.commits).toBe(1);
  await next(cache);
  expect(spy.commits).toBe(2);
  expect(readJson(path).entries.old).toBeUndefined();
});

test('a key written again after an expired read keeps its new value', async () => {
  const cache = await fileCache();
  const other = await fileCache({ path: cache.path });
  await cache.put('k', 'old', { ttl: 0 });
  await cache.get('k');
  await other.put('k', 'new');
  await cache.put('unrelated', 1);
  expect(await cache.get('k')).toBe('new');
});
