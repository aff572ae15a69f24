import fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { openSettings } from '../../src/index.js';
import { fileCache, memoryCache, readJson, spiedCache, testLogger } from '../support/index.js';

const schema = z.strictObject({ theme: z.enum(['light', 'dark']), zoom: z.number() });
const defaults = { theme: 'light', zoom: 1 };
const migrations = {
  2: ({ dark, ...rest }) => ({ ...rest, theme: dark ? 'dark' : undefined }),
  4: ({ percent, ...rest }) => ({ ...rest, zoom: percent / 100 }),
};

async function versionOne() {
  await using cache = await fileCache();
  await (await openSettings(cache, { defaults: { dark: false, percent: 100 }, version: 1 })).set({
    dark: true,
    percent: 150,
  });
  return cache.path;
}

test('migrations run in order, before validation, in one commit, and once', async () => {
  const path = await versionOne();
  const { cache, spy } = spiedCache(path);
  const first = vi.fn();
  const options = { schema, defaults, migrations: { 1: first, ...migrations } };
  expect((await openSettings(cache, options)).value).toEqual({ theme: 'dark', zoom: 1.5 });
  expect((await openSettings(cache, options)).value).toEqual({ theme: 'dark', zoom: 1.5 });
  expect(readJson(path).entries.settings).toMatchObject({
    typeId: 'settings:v4',
    payload: { theme: 'dark', zoom: 1.5 },
  });
  expect([spy.commits, first.mock.calls]).toEqual([1, []]);
});

test('a new install runs no migration', async () => {
  expect((await openSettings(memoryCache(), { defaults, migrations })).value).toEqual(defaults);
});

test.each([
  ['MIGRATION_FAILED', { migrations: { ...migrations, 5: () => JSON.parse('{') } }],
  ['MIGRATION_FAILED', { migrations: { ...migrations, 5: () => {} } }],
  ['MIGRATION_FAILED', { migrations: { ...migrations, 5: async (old) => old } }],
  ['UNSUPPORTED_VERSION', { version: 0 }],
  ['INVALID_OPTION', { version: 2, migrations }],
  ['INVALID_OPTION', { version: '2.0' }],
])('%s leaves the file untouched (%#)', async (code, options) => {
  const path = await versionOne();
  const before = fs.readFileSync(path);
  await expect(
    openSettings(await fileCache({ path }), { defaults, ...options }),
  ).rejects.toMatchObject({ code });
  expect(fs.readFileSync(path)).toEqual(before);
});

test('an older app that is still running does not overwrite newer settings', async () => {
  const cache = memoryCache({ logger: () => {} });
  const older = await openSettings(cache, { defaults, version: 1 });
  await older.set({ zoom: 2 });
  await openSettings(cache, { defaults, version: 2 });
  await expect(older.set({ zoom: 3 })).rejects.toMatchObject({ code: 'UNSUPPORTED_VERSION' });
  expect(older.get('zoom')).toBe(2);
});

test('an object stored with put is adopted, and anything else is left alone', async () => {
  const cache = memoryCache();
  await cache.putMany([
    ['settings', { zoom: 2 }],
    ['text', 'mine'],
  ]);
  expect((await openSettings(cache, { defaults })).get('zoom')).toBe(2);
  await expect(openSettings(cache, { defaults, key: 'text' })).rejects.toMatchObject({
    code: 'TYPE_MISMATCH',
  });
  expect(await cache.get('text')).toBe('mine');
});

test('on a full disk the migrated settings are used, and the file stays', async () => {
  const path = await versionOne();
  const logger = testLogger();
  const { cache } = spiedCache(
    path,
    { write: () => Promise.reject(new Error('disk full')) },
    { logger },
  );
  expect((await openSettings(cache, { schema, defaults, migrations })).get('zoom')).toBe(1.5);
  expect(readJson(path).entries.settings.typeId).toBe('settings:v1');
  expect(logger.messages).toEqual([expect.stringContaining('disk full')]);
});
