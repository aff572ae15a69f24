import { expect, test } from 'vitest';
import { fileCache, memoryCache, readJson, testClock } from '../support/index.js';

test('keeps look-alike keys apart', async () => {
  const cache = await fileCache();
  const places = [
    [[], 'a:b:c'],
    [['a'], 'b:c'],
    [['a', 'b'], 'c'],
    [['a:b'], 'c'],
    [['ab'], 'c'],
    [[], 'a'],
  ];
  for (const [index, [segments, key]] of places.entries())
    await cache.namespace(...segments).put(key, index);
  for (const [index, [segments, key]] of places.entries())
    expect(await cache.namespace(...segments).get(key)).toBe(index);
  expect(await cache.namespace('a').namespace('b').get('c')).toBe(2);
  expect(readJson(cache.path).entries['a\x1fb\x1fc'].payload).toBe(2);
});

test.each([
  ['clear', (view) => view.clear()],
  ['invalidateByTag', (view) => view.invalidateByTag('t')],
  ['purgeExpired', (view, clock) => view.purgeExpired(clock.advance(1000))],
])('%s reaches it and all below; listings show its own keys', async (_name, wipe) => {
  const clock = testClock();
  const cache = memoryCache({ clock });
  const views = [[], ['a'], ['a', 'b'], ['ab']].map((segments) => cache.namespace(...segments));
  for (const view of views) await view.put('k', 1, { tags: ['t'], ttl: '1s' });
  for (const view of views) {
    expect([await view.keys(), await view.keysByTag('t'), [...(await view.getAll())]]).toEqual([
      ['k'],
      ['k'],
      [['k', 1]],
    ]);
  }
  await wipe(views[1], clock);
  expect(await Promise.all(views.map((view) => view.get('k', { allowExpired: true })))).toEqual([
    1,
    undefined,
    undefined,
    1,
  ]);
});

test('of very many namespaces the least used lose their counts, and the sums stay right', async () => {
  const cache = memoryCache();
  const busy = cache.namespace('users', 'busy');
  await busy.getMany(['a', 'b', 'c']);
  for (let user = 0; user < 10_000; user++) await cache.namespace('users', `${user}`, 'x').get('k');
  const views = [cache, cache.namespace('users'), busy, cache.namespace('users', '0', 'x')];
  const all = await Promise.all(views.map((view) => view.stats()));
  expect(all.map(({ misses }) => misses)).toEqual([10_003, 10_003, 3, 0]);
});
