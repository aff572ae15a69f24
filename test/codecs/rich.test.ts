import { expect, test } from 'vitest';
import { richCodec } from '../../src/codecs/rich.js';
import { fileCache, memoryCache } from '../support/index.js';

test('keeps what JSON cannot, across a reopen', async () => {
  const value = {
    at: new Date(5),
    map: new Map([[{ id: 1 }, new Set([2n ** 70n])]]),
    bytes: Uint8Array.of(0, 128, 255),
    longs: BigInt64Array.of(1n),
    odd: [NaN, -Infinity, -0, undefined, /x/gi],
    'a.b': new Date(6),
  };
  const first = await fileCache({ defaultCodec: richCodec });
  await first.putMany([
    ['k', value],
    ['date', new Date(7)],
    ['buffer', Buffer.from('ab')],
  ]);
  await first.close();
  const cache = await fileCache({ path: first.path, defaultCodec: richCodec });
  expect(Object.fromEntries(await cache.getAll())).toStrictEqual({
    k: value,
    date: new Date(7),
    buffer: Uint8Array.of(97, 98),
  });
});

test.each([
  ['a function', () => {}],
  ['a class instance', new (class Point {})()],
  ['an invalid date', new Date(NaN)],
  ['an ArrayBuffer', new ArrayBuffer(1)],
  ['a __proto__ property', JSON.parse('{"__proto__":{"polluted":1}}')],
])('refuses %s', async (_name, inner) => {
  await expect(memoryCache().put('k', { inner }, { codec: richCodec })).rejects.toMatchObject({
    code: 'ENCODE_FAILED',
  });
});
