import fs from 'node:fs';
import { expect, test } from 'vitest';
import { openSettings } from '../../src/index.js';
import { fileCache, memoryCache, spiedCache, tempFile, testClock } from '../support/index.js';

test('eviction rides in the commit that needs it, and a read writes nothing', async () => {
  const { cache, spy } = spiedCache(tempFile(), {}, { maxEntries: 2 });
  await cache.put('a', 1);
  await cache.put('b', 1);
  await cache.get('a');
  await cache.put('c', 1);
  await cache.flush();
  expect([await cache.keys(), spy.commits]).toEqual([['a', 'c'], 3]);
});

test('the file never outgrows maxBytes', async () => {
  const cache = await fileCache({ maxBytes: 2000 });
  for (let n = 0; n < 30; n++) {
    await cache.put(`ключ ${n}`, '😀"\n\x01é'.repeat(n), { tags: [`tag ${n}`, 'all'] });
    expect(fs.statSync(cache.path).size).toBeLessThanOrEqual(2000);
    expect(await cache.has(`ключ ${n}`)).toBe(true);
  }
  expect(fs.statSync(cache.path).size).toBeGreaterThan(1000);
});

test('a value larger than the budget is refused alone, and evicts nothing', async () => {
  const cache = await fileCache({ maxBytes: 1000 });
  await cache.put('k', 'small');
  const [big, other] = await Promise.all([
    cache.safe.put('k', 'x'.repeat(1000)),
    cache.safe.put('other', 1),
  ]);
  expect([big.error.code, other.ok]).toEqual(['LIMIT_EXCEEDED', true]);
  expect(big.error.message).toContain('maxBytes');
  expect([...(await cache.getAll())]).toEqual([
    ['k', 'small'],
    ['other', 1],
  ]);
});

test('settings are never evicted, and never keep a write out', async () => {
  const cache = memoryCache({ maxEntries: 1 });
  await (await openSettings(cache, { defaults: { zoom: 1 } })).set({ zoom: 2 });
  for (const key of ['a', 'b']) await cache.put(key, 1);
  expect(await cache.keys()).toEqual(['settings', 'b']);
});

test('after a reopen, the oldest write goes first', async () => {
  const clock = testClock();
  const first = await fileCache({ clock });
  for (const key of ['a', 'b', 'a']) await first.put(key, clock.advance(1) ?? 1);
  await first.close();
  const cache = await fileCache({ path: first.path, clock, maxEntries: 2 });
  await cache.put('c', 1);
  expect(await cache.keys()).toEqual(['a', 'c']);
});

test('a value that does not fit beside the settings is refused, and evicts nothing', async () => {
  const cache = memoryCache({ maxBytes: 2000 });
  await (await openSettings(cache, { defaults: { note: '' } })).set({ note: 'x'.repeat(600) });
  await cache.put('small', 1);
  await expect(cache.put('big', 'x'.repeat(1700))).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
  expect(await cache.keys()).toEqual(['settings', 'small']);
});

test('a batch as large as maxEntries is stored beside the settings, and the next write evicts', async () => {
  const cache = memoryCache({ maxEntries: 3 });
  await (await openSettings(cache, { defaults: { zoom: 1 } })).set({ zoom: 2 });
  await cache.putMany([...'abc'].map((key) => [key, 1]));
  expect(await cache.keys()).toEqual(['settings', 'a', 'b', 'c']);
  await expect(cache.putMany([...'defg'].map((key) => [key, 1]))).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
  await cache.put('d', 1);
  expect(await cache.keys()).toEqual(['settings', 'c', 'd']);
});
