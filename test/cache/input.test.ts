import { expect, test } from 'vitest';
import { jsonCodec } from '../../src/index.js';
import { memoryCache, testLogger } from '../support/index.js';

const nested = (depth) => JSON.parse('['.repeat(depth) + ']'.repeat(depth));
const tags = (count) => Array.from({ length: count }, (_, index) => `t${index}`);
const cycle = { a: {} };
cycle.a.back = cycle;

test.each([
  ['a Date at value.a[1].at', { a: [0, { at: new Date() }] }],
  ['a Map at value', new Map()],
  ['NaN at value["a b"]', { 'a b': NaN }],
  ['Infinity at value[0]', [Infinity]],
  ['a BigInt at value.n', { n: 1n }],
  ['a Function at value.toJSON', { toJSON: () => 1 }],
  ['a Symbol at value[0]', [Symbol('s')]],
  ['a cycle at value.a.back', cycle],
  ['undefined at value[1]', [1, undefined]],
  ['undefined at value[0]', new Array(1)],
  ['undefined at value.', undefined],
  ['a Point at value', new (class Point {})()],
  ['a Uint8Array at value', new Uint8Array(1)],
])('refuses %s', async (where, value) => {
  await expect(memoryCache().put('k', value)).rejects.toMatchObject({
    code: 'ENCODE_FAILED',
    key: 'k',
    message: expect.stringContaining(where),
  });
});

test('leaves out undefined properties, and accepts repeats and objects with no prototype', async () => {
  const cache = memoryCache();
  const shared = Object.assign(Object.create(null), { n: -0 });
  await cache.put('k', { gone: undefined, a: shared, b: shared });
  expect(await cache.get('k')).toStrictEqual({ a: { n: -0 }, b: { n: -0 } });
});

test('accepts input at each limit', async () => {
  const cache = memoryCache();
  const key = 'k'.repeat(8192);
  await cache.put(key, nested(256), { tags: [...tags(999), key] });
  expect(await cache.get(key)).toEqual(nested(256));
});

test.each([
  ['INVALID_KEY', 'non-empty', (c) => c.get('')],
  ['INVALID_KEY', 'non-empty', (c) => c.put(1, 1)],
  ['INVALID_KEY', 'U+001F', (c) => c.put('a\x1fb', 1)],
  ['INVALID_KEY', 'U+001F', async (c) => c.namespace('a\x1f')],
  ['INVALID_KEY', 'A tag', (c) => c.put('k', 1, { tags: [''] })],
  ['INVALID_KEY', 'A tag', (c) => c.invalidateByTag(undefined)],
  ['INVALID_OPTION', 'tags', (c) => c.put('k', 1, { tags: 'session' })],
  ['INVALID_OPTION', 'ttl', (c) => c.put('k', 1, { ttl: '1 hour' })],
  ['INVALID_OPTION', 'ttl', (c) => c.put('k', 1, { ttl: '100' })],
  ['INVALID_OPTION', 'ttl', (c) => c.put('k', 1, { ttl: NaN })],
  ['INVALID_OPTION', 'options', (c) => c.put('k', 1, 5000)],
  ['INVALID_OPTION', 'options', (c) => c.get('k', jsonCodec)],
  ['INVALID_OPTION', 'codec', (c) => c.get('k', { codec: {} })],
  ['INVALID_OPTION', 'keys', (c) => c.removeMany('abc')],
  ['INVALID_OPTION', 'pairs', (c) => c.putMany({ a: 1 })],
  ['INVALID_OPTION', 'pair', (c) => c.putMany(['ab'])],
  ['INVALID_OPTION', 'updater', (c) => c.update('k', 1)],
  ['INVALID_OPTION', 'fetcher', (c) => c.getOrFetch('k', Promise.resolve(1))],
  ['INVALID_OPTION', 'operation', async (c) => c.subscribe('set', () => {})],
  ['INVALID_OPTION', 'listener', async (c) => c.watch('k')],
  ['LIMIT_EXCEEDED', '8,192', (c) => c.put('k'.repeat(8193), 1)],
  ['LIMIT_EXCEEDED', '8,192', (c) => c.namespace('n').put('k'.repeat(8191), 1)],
  ['LIMIT_EXCEEDED', '8,192', (c) => c.put('k', 1, { tags: ['t'.repeat(8193)] })],
  ['LIMIT_EXCEEDED', '1,000', (c) => c.put('k', 1, { tags: tags(1001) })],
  ['LIMIT_EXCEEDED', '256 levels', (c) => c.put('k', nested(257))],
  ['LIMIT_EXCEEDED', '256 MiB', (c) => c.put('k', 'x'.repeat(2 ** 28))],
])('%s naming %s, and nothing changes (%#)', async (code, word, call) => {
  const cache = memoryCache();
  await cache.put('a', 1);
  await expect(call(cache)).rejects.toMatchObject({
    name: 'CacheError',
    code,
    message: expect.stringContaining(word),
  });
  expect(await cache.keys()).toEqual(['a']);
});

test.each([
  { backend: undefined },
  { maxEntries: 0 },
  { maxEntries: 1.5 },
  { maxBytes: '1MB' },
  { defaultTtl: 'soon' },
  { clock: 5 },
  { logger: console },
  { decorators: {} },
  { defaultCodec: {} },
  { deleteCorruptedEntries: 'no' },
])('refuses the option %j at once', (options) => {
  expect(() => memoryCache(options)).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
});

test.each([
  ['tags', (cache) => cache.put('k', 1, { tag: 'session' })],
  ['ttl', (cache) => cache.putMany([], { TTL: 1 })],
  ['tags', (cache) => cache.update('k', () => 1, { tag: 'session' })],
  ['allowExpired', (cache) => cache.get('k', { allowExpire: true })],
  ['refresh', (cache) => cache.getOrFetch('k', () => 1, { forceRefresh: true })],
  ['staleIfError', (cache) => cache.memoize('f', () => 1, { staleOnError: 1 })()],
  ['codec', (cache) => cache.watch('k', () => {}, { codecs: 1 })],
  ['default', (cache) => cache.ref('k', { defaults: 1 }).put(2)],
  ['tags', (cache) => cache.ref('k').put(2, { tag: 'session' })],
  ['maxEntries', (_cache, logger) => memoryCache({ logger, maxEntry: 1 })],
])('an unknown option is logged once, with the name %s (%#)', async (name, call) => {
  const logger = testLogger();
  const cache = memoryCache({ logger });
  for (const _time of [1, 2]) await call(cache, logger);
  expect(logger.messages).toEqual([expect.stringContaining(`"${name}"`)]);
});

test("a ref's own options are known to each of its calls", async () => {
  const logger = testLogger();
  const ref = memoryCache({ logger }).ref('k', { default: 0, staleIfError: 1, refresh: true });
  await Promise.all([ref.put(1), ref.update((n) => n), ref.getOrFetch(() => 2), ref.get()]);
  expect(logger.messages).toEqual([]);
});
