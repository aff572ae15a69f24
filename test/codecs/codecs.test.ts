import * as v from 'valibot';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { defineCodec, MemoryCacheBackend, schemaCodec } from '../../src/index.js';
import { fileCache, memoryCache, readJson, testLogger } from '../support/index.js';

const raw = (typeId) => defineCodec({ typeId, encode: (value) => value, decode: (value) => value });

describe.each([
  ['Zod', z.object({ name: z.string(), pets: z.array(z.string()) })],
  ['Valibot', v.object({ name: v.string(), pets: v.array(v.string()) })],
])('schemaCodec with %s', (_name, schema) => {
  const codec = schemaCodec('user:v2', schema, {
    migrations: { 'user:v1': (old) => ({ name: old.first.trim(), pets: [] }) },
  });

  test('stores the validated value, and refuses an invalid one by its path', async () => {
    const cache = await fileCache();
    await cache.put('me', { name: 'Ana', pets: [], password: 'stripped' }, { codec });
    expect(readJson(cache.path).entries.me.payload).toEqual({ name: 'Ana', pets: [] });
    await expect(cache.put('me', { name: 'Ana', pets: [1] }, { codec })).rejects.toMatchObject({
      code: 'ENCODE_FAILED',
      message: expect.stringContaining('pets.0'),
    });
    expect(await cache.get('me', { codec })).toEqual({ name: 'Ana', pets: [] });
  });

  test('an entry that fails its own codec is a logged miss, and is removed', async () => {
    const logger = testLogger();
    const cache = await fileCache({ logger });
    await cache.put('me', { name: 1 }, { codec: raw('user:v2') });
    expect([await cache.get('me', { codec }), await cache.has('me')]).toEqual([undefined, false]);
    expect(readJson(cache.path).entries).toEqual({});
    expect(logger.messages).toEqual([expect.stringContaining('name')]);
  });

  test('migrates an older type, and keeps an entry whose migration fails', async () => {
    const cache = memoryCache();
    await cache.putMany(
      [
        ['good', { first: 'Ana' }],
        ['bad', {}],
      ],
      { codec: raw('user:v1') },
    );
    expect([...(await cache.getAll({ codec }))]).toEqual([['good', { name: 'Ana', pets: [] }]]);
    expect(await cache.get('bad', { codec: raw('user:v1') })).toEqual({});
  });
});

test('a schema that changes the type transforms once, and one that would compound is refused', async () => {
  const cache = memoryCache();
  const dates = schemaCodec('date', z.coerce.date());
  expect(await cache.getOrFetch('k', () => '1970-01-01', { codec: dates })).toEqual(new Date(0));
  expect(await cache.get('k', { codec: dates })).toEqual(new Date(0));
  const codec = schemaCodec(
    'doubled',
    z.number().transform((n) => n * 2),
  );
  await expect(cache.put('k', 2, { codec })).rejects.toMatchObject({ code: 'ENCODE_FAILED' });
});

test('a fetched value that the schema refuses is a failed fetch', async () => {
  const cache = memoryCache({ defaultCodec: schemaCodec('s', z.string()) });
  await expect(cache.getOrFetch('k', () => 42)).rejects.toMatchObject({ code: 'ENCODE_FAILED' });
});

test('an async schema is refused, and removes nothing', async () => {
  const cache = memoryCache();
  const codec = schemaCodec(
    's',
    z.string().refine(async () => true),
  );
  await cache.put('k', 'text', { codec: raw('s') });
  for (const call of [() => cache.get('k', { codec }), () => cache.put('k', 'other', { codec })]) {
    await expect(call()).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  }
  expect(await cache.get('k', { codec: raw('s') })).toBe('text');
});

test.each(['user', 'constructor'])(
  'an entry of type %s is a quiet miss for another codec, and stays',
  async (typeId) => {
    const warn = vi.spyOn(console, 'warn');
    const cache = memoryCache();
    await cache.put('k', 1, { codec: raw(typeId) });
    expect([
      await cache.get('k'),
      await cache.getAll(),
      await cache.get('k', { codec: raw(typeId) }),
    ]).toEqual([undefined, new Map(), 1]);
    expect(warn).not.toHaveBeenCalled();
    warn.mockRestore();
  },
);

test('with deleteCorruptedEntries off, both throw and stay', async () => {
  const cache = memoryCache({ deleteCorruptedEntries: false });
  await cache.put('k', 1, { codec: raw('s') });
  await expect(cache.get('k')).rejects.toMatchObject({ code: 'TYPE_MISMATCH', key: 'k' });
  await expect(cache.get('k', { codec: schemaCodec('s', z.string()) })).rejects.toMatchObject({
    code: 'DECODE_FAILED',
    key: 'k',
  });
  expect(await cache.has('k')).toBe(true);
});

test('removing a corrupt entry spares the value put right after the read', async () => {
  const cache = await fileCache();
  const codec = schemaCodec('s', z.string());
  await cache.put('k', 1, { codec: raw('s') });
  await Promise.all([cache.get('k', { codec }), cache.put('k', 'new', { codec })]);
  expect(await cache.get('k', { codec })).toBe('new');
});

test('a fetch replaces a corrupt entry', async () => {
  const backend = new MemoryCacheBackend();
  await memoryCache({ backend }).put('k', 1, { codec: raw('s') });
  const cache = memoryCache({ backend, defaultCodec: schemaCodec('s', z.string()) });
  await cache.getOrFetch('k', () => 'new');
  expect(await cache.get('k')).toBe('new');
});
