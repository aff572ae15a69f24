import * as v from 'valibot';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { openSettings } from '../../src/index.js';
import { fileCache, memoryCache, readJson, testLogger } from '../support/index.js';

const open = (shape, defaults, cache = memoryCache()) =>
  openSettings(cache, { schema: z.object(shape), defaults });
const proxy = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('none') }),
  z.object({ kind: z.literal('http'), host: z.string(), password: z.string().optional() }),
]);

test("stored values merge with the schema's own defaults", async () => {
  const settings = await open({ keys: z.record(z.string(), z.number()).default({ a: 1 }) }, {});
  await settings.update(({ keys }) => ({ keys: { ...keys, b: 2 } }));
  await settings.set({ keys: { c: 3 } });
  expect(settings.get('keys')).toEqual({ a: 1, b: 2, c: 3 });
});

test('update can remove a field that has a default, until reset', async () => {
  const cache = await fileCache();
  const options = { defaults: { keys: { save: 'S', open: 'O' } } };
  await (await openSettings(cache, options)).update(() => ({ keys: { save: 'S' } }));
  const settings = await openSettings(await fileCache({ path: cache.path }), options);
  await settings.set({ keys: { quit: 'Q' } });
  expect(settings.value).toEqual({ keys: { save: 'S', quit: 'Q' } });
  await settings.reset('keys');
  expect(settings.value).toEqual(options.defaults);
});

test('update switches a union, and set says so where it cannot', async () => {
  const source = z.union([z.object({ file: z.string() }), z.object({ url: z.string() })]);
  const settings = await open({ source }, { source: { file: 'a' } });
  await expect(settings.set({ source: { url: 'u' } })).rejects.toThrow('source.url');
  await settings.update(() => ({ source: { url: 'u' } }));
  expect(settings.get('source')).toEqual({ url: 'u' });
});

test("the fields of a union's old kind leave the file", async () => {
  const cache = await fileCache();
  const settings = await open({ proxy }, { proxy: { kind: 'none' } }, cache);
  await settings.set({ proxy: { kind: 'http', host: 'a', password: 'secret' } });
  await settings.set({ proxy: { kind: 'none' } });
  expect(readJson(cache.path).entries.settings.payload).toEqual({ proxy: { kind: 'none' } });
});

test('a transform applies once: set takes its input, and update is refused', async () => {
  const settings = await open({ zoom: z.number().transform((n) => n / 100) }, { zoom: 100 });
  await settings.set({ zoom: 150 });
  await expect(settings.update(({ zoom }) => ({ zoom: zoom * 2 }))).rejects.toMatchObject({
    code: 'INVALID_OPTION',
  });
  expect(settings.get('zoom')).toBe(1.5);
});

const isSecure = (text) => new URL(text).protocol === 'https:';
test.each([
  ['Zod', z.object({ url: z.string().refine(isSecure), zoom: z.number() })],
  ['Valibot', v.object({ url: v.pipe(v.string(), v.check(isSecure)), zoom: v.number() })],
])('a stored field that makes a %s check throw falls back alone', async (_name, schema) => {
  const cache = memoryCache({ logger: testLogger() });
  await cache.put('settings', { url: 'nope', zoom: 2 });
  const settings = await openSettings(cache, {
    schema,
    defaults: { url: 'https://a.test', zoom: 1 },
  });
  expect(settings.value).toEqual({ url: 'https://a.test', zoom: 2 });
  await expect(settings.set({ url: 'nope' })).rejects.toMatchObject({ code: 'ENCODE_FAILED' });
});

test('many invalid fields are set aside in one pass', async () => {
  const cache = memoryCache({ logger: testLogger() });
  const keys = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`k${n}`, 'bad']));
  await cache.put('settings', { keys: { ...keys, good: 1 } });
  let checks = 0;
  const record = z.preprocess((value) => ++checks && value, z.record(z.string(), z.number()));
  expect((await open({ keys: record }, { keys: {} }, cache)).value).toEqual({ keys: { good: 1 } });
  expect(checks).toBeLessThan(10);
});
