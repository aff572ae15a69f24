import { describe, expect, test } from 'vitest';
import { deferred, fileCache, memoryCache } from '../support/index.js';

describe.each([
  ['memory', memoryCache],
  ['a file', fileCache],
])('a cache on %s', (_name, open) => {
  test('stores, lists and removes', async () => {
    const cache = await open();
    await cache.put('a', 1, { tags: ['x'] });
    await cache.putMany(
      new Map([
        ['b', null],
        ['c', false],
      ]),
      { tags: ['y', 'y'] },
    );
    expect(await cache.keys()).toEqual(['a', 'b', 'c']);
    expect(await cache.keysByTag('y')).toEqual(['b', 'c']);
    expect([...(await cache.getAll())]).toEqual([
      ['a', 1],
      ['b', null],
      ['c', false],
    ]);
    expect([...(await cache.getMany(['c', 'nope', 'b']))]).toEqual([
      ['c', false],
      ['b', null],
    ]);
    expect([
      await cache.has('b'),
      await cache.remove('b'),
      await cache.remove('b'),
      await cache.has('b'),
    ]).toEqual([true, true, false, false]);
    expect(await cache.removeMany(['a', 'a', 'nope'])).toBe(1);
    await cache.clear();
    expect(await cache.keys()).toEqual([]);
  });

  test('every read path agrees after invalidateByTag', async () => {
    const cache = await open();
    await cache.put('a', 1, { tags: ['x', 'y'], ttl: '1h' });
    await cache.put('b', 2, { tags: ['y'] });
    await cache.put('kept', 3, { tags: ['z'] });
    expect(await cache.invalidateByTag(['x', 'y'])).toBe(2);
    expect(await cache.get('a', { allowExpired: true })).toBeUndefined();
    expect(await cache.has('a')).toBe(false);
    expect(await cache.keysByTag('y')).toEqual([]);
    expect([...(await cache.getAll()).keys()]).toEqual(['kept']);
    expect(await cache.getOrFetch('a', () => 'fetched', { staleIfError: '1d' })).toBe('fetched');
  });

  test('shares no object with the caller', async () => {
    const cache = await open();
    const value = { list: [1] };
    const tags = ['x'];
    const putting = cache.put('k', value, { tags });
    value.list.push(2);
    tags.push('y');
    await putting;
    (await cache.get('k')).list.push(3);
    (await cache.safe.get('k')).value.tags.push('z');
    expect((await cache.safe.get('k')).value).toMatchObject({ value: { list: [1] }, tags: ['x'] });
  });

  test('treats __proto__ as an ordinary name', async () => {
    const cache = await open();
    const text = '{"__proto__":{"polluted":true}}';
    await cache.put('__proto__', JSON.parse(text), { tags: ['__proto__'] });
    expect(JSON.stringify(await cache.get('__proto__'))).toBe(text);
    expect(await cache.get('constructor')).toBeUndefined();
    expect({}.polluted).toBeUndefined();
  });

  test('calls take effect in order, awaited or not', async () => {
    const cache = await open();
    const answers = await Promise.all([
      cache.put('n', 1),
      cache.update('n', (n) => n + 1),
      cache.get('n'),
      cache.getAll().then((all) => all.get('n')),
      cache.put('n', 10),
      cache.update('n', (n) => n + 1),
      cache.update('other', () => 0),
      cache.keys(),
      cache.clear(),
      cache.update('n', (n) => n ?? 'none'),
    ]);
    expect(answers).toEqual([
      undefined,
      2,
      2,
      2,
      undefined,
      11,
      0,
      ['n', 'other'],
      undefined,
      'none',
    ]);
  });

  test('a batch with one bad pair writes nothing', async () => {
    const cache = await open();
    await expect(
      cache.putMany([
        ['a', 1],
        ['b', new Date()],
      ]),
    ).rejects.toMatchObject({ code: 'ENCODE_FAILED', key: 'b' });
    expect(await cache.keys()).toEqual([]);
  });

  test('close finishes earlier calls, can be repeated, and refuses later ones', async () => {
    const cache = await open();
    const gate = deferred();
    const updating = cache.update('n', () => gate.promise);
    const closing = cache.close();
    gate.resolve(5);
    expect(await updating).toBe(5);
    await Promise.all([closing, cache.close()]);
    await cache.close();
    for (const call of [
      cache.get('n'),
      cache.namespace('a').put('n', 1),
      cache.flush(),
      cache.stats(),
    ]) {
      await expect(call).rejects.toMatchObject({ code: 'CLOSED' });
    }
  });

  test('await using closes it', async () => {
    const cache = await open();
    {
      await using _scoped = cache;
    }
    await expect(cache.keys()).rejects.toMatchObject({ code: 'CLOSED' });
  });
});
