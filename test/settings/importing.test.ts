import fs from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { openSettings, openSettingsSync, plainJson } from '../../src/index.js';
import { everyByte } from '../backends/json-file/files.js';
import { windowCache } from '../platforms/electron/support/windows.js';
import {
  fileCache,
  fixture,
  memoryCache,
  readJson,
  spiedCache,
  tempFile,
  testLogger,
} from '../support/index.js';

const schema = z.object({
  theme: z.enum(['light', 'dark']).default('light'),
  zoom: z.number().default(1),
});

const OPENERS = {
  openSettingsSync: async (file, options) => openSettingsSync({ ...file, ...options }),
  async openSettings(file, options) {
    const cache = await fileCache(file);
    return Object.assign(await openSettings(cache, options), { cache, close: () => cache.close() });
  },
  async 'a window'(file, options) {
    const cache = await fileCache(file);
    const settings = await openSettings(await windowCache(cache), options);
    return Object.assign(settings, { cache, close: () => cache.close() });
  },
};

describe.each(Object.entries(OPENERS))('importFrom in %s', (_name, open) => {
  test.each([
    ['the default format', undefined],
    ['plainJson', plainJson],
  ])('runs once, through a reset and a clear, with %s', async (_format, format) => {
    const [file, importFrom] = [{ path: tempFile(), format }, vi.fn(() => ({ theme: 'dark' }))];
    const first = await open(file, { schema, importFrom });
    expect(first.value).toEqual({ theme: 'dark', zoom: 1 });
    expect(await first.imported).toEqual({ status: 'imported', skipped: [] });
    await first.cache.clear();
    await first.close();

    const second = await open(file, { schema, importFrom });
    expect((await second.imported).status).toBe('already-imported');
    expect(second.get('theme')).toBe('light');
    expect(importFrom).toHaveBeenCalledExactlyOnceWith();
    await second.close();
  });
});

describe('importFrom', () => {
  test('keeps what is valid, and reports the rest', async () => {
    const logger = testLogger();
    const importFrom = async () => ({ theme: 'pink', zoom: 2, other: 1 });
    const settings = await openSettings(memoryCache({ logger }), { schema, importFrom });
    expect(settings.value).toEqual({ theme: 'light', zoom: 2 });
    expect((await settings.imported).skipped).toEqual(['theme', 'other']);
    expect(logger.messages).toEqual([expect.stringContaining('"theme", "other"')]);
  });

  test('leaves only the values in a plainJson file, migrated', async () => {
    const path = tempFile();
    const migrations = { 1: ({ size }) => ({ zoom: size / 10 }) };
    const settings = openSettingsSync({
      path,
      format: plainJson,
      schema,
      migrations,
      importFrom: () => ({ size: 20 }),
    });
    await settings.imported;
    await settings.close();
    expect(readJson(path)).toEqual({ $version: 1, zoom: 2 });
  });

  test('that finds nothing is not asked again', async () => {
    const [cache, importFrom] = [memoryCache(), vi.fn()];
    expect((await (await openSettings(cache, { schema, importFrom })).imported).status).toBe(
      'not-found',
    );
    await openSettings(cache, { schema, importFrom });
    expect(importFrom).toHaveBeenCalledOnce();
  });

  test('that throws lets the app start, and is tried again beneath what was set since', async () => {
    const cache = memoryCache({ logger() {} });
    const first = await openSettings(cache, {
      schema,
      importFrom: () => Promise.reject(new Error('locked')),
    });
    await expect(first.imported).rejects.toMatchObject({ code: 'MIGRATION_FAILED' });
    await first.set('zoom', 3);
    const second = await openSettings(cache, {
      schema,
      importFrom: () => ({ theme: 'dark', zoom: 2 }),
    });
    expect(second.value).toEqual({ theme: 'dark', zoom: 3 });
  });

  test('is recorded in the same commit as its values in a plainJson file', async () => {
    const options = { path: tempFile(), format: plainJson, defaults: {}, logger() {} };
    const importFrom = vi.fn(() => ({ token: 'hunter2', zoom: 2 }));
    const first = openSettingsSync({ ...options, importFrom });
    await first.reset('token');
    // This is all that a kill at this moment would leave.
    const path = tempFile();
    fs.copyFileSync(options.path, path);
    const second = openSettingsSync({ ...options, path, importFrom });
    await Promise.all([first.imported, second.imported]);
    expect(readJson(path)).toEqual({ zoom: 2 });
    await Promise.all([first.close(), second.close()]);
  });

  test('skips the names that a plainJson file reserves', async () => {
    const importFrom = () => ({ $schema: './x.json', zoom: 2 });
    const options = { path: tempFile(), format: plainJson, defaults: {}, logger() {} };
    const settings = openSettingsSync({ ...options, importFrom });
    expect(await settings.imported).toEqual({ status: 'imported', skipped: ['$schema'] });
    await settings.close();
  });

  test('that is async shows beneath the changes that were made while it ran', async () => {
    let answer = (_values) => {};
    const importFrom = vi.fn(
      () =>
        new Promise((resolve) => {
          answer = resolve;
        }),
    );
    const options = { path: tempFile(), schema, importFrom };
    const settings = openSettingsSync(options);
    await settings.set('zoom', 3);
    answer({ theme: 'dark', zoom: 2 });
    expect(await settings.imported).toEqual({ status: 'imported', skipped: [] });
    expect(settings.value).toEqual({ theme: 'dark', zoom: 3 });
    await settings.close();

    const next = openSettingsSync(options);
    expect(next.value).toEqual({ theme: 'dark', zoom: 3 });
    await next.imported;
    await next.close();
    expect(importFrom).toHaveBeenCalledOnce();
  });

  test.each([
    ['rejects', () => Promise.reject(new Error('locked'))],
    ['outlasts the settings', (closing) => closing.then(() => ({ theme: 'dark' }))],
  ])('that is async and %s runs again at the next start', async (_name, read) => {
    const options = { path: tempFile(), schema, logger() {} };
    const importFrom = () => Promise.resolve().then(() => read(first.close()));
    const first = openSettingsSync({ ...options, importFrom });
    await Promise.allSettled([first.imported]);
    await first.close();
    const next = openSettingsSync({ ...options, importFrom: async () => ({ zoom: 2 }) });
    await next.imported;
    expect(next.value).toEqual({ theme: 'light', zoom: 2 });
    await next.close();
  });

  test.each([async () => 1, () => '{}', () => []])(
    'that returns no object is a clear error: %s',
    async (importFrom) => {
      const settings = openSettingsSync({ path: tempFile(), schema, importFrom, logger() {} });
      await expect(settings.imported).rejects.toThrow('must return an object');
      await settings.close();
    },
  );

  test.each([
    ['no schema', undefined, { save: 'S' }],
    ['a record', z.object({ keys: z.record(z.string(), z.string()) }), { save: 'S' }],
    [
      'a required field',
      z.object({ keys: z.object({ save: z.string(), quit: z.string() }) }),
      { save: 'S', quit: 'Q' },
    ],
  ])('brings an object over as it was, with %s', async (_name, own, keys) => {
    const logger = testLogger();
    const options = {
      schema: own,
      defaults: { keys: { save: 'C', quit: 'Q' } },
      importFrom: () => ({ keys: { save: 'S' } }),
    };
    expect((await openSettings(memoryCache({ logger }), options)).value).toEqual({ keys });
    expect(logger.messages).toEqual([]);
  });
});

describe('export and import', () => {
  test('an export has only the stored values and their version, and is a copy', async () => {
    const settings = await openSettings(memoryCache(), { schema, version: 3 });
    void settings.set('zoom', 2);
    const exported = settings.export();
    expect(exported).toEqual({ version: 3, values: { zoom: 2 } });
    exported.values.zoom = 5;
    expect(settings.get('zoom')).toBe(2);
  });

  test('an import migrates, keeps what is valid, replaces the rest, and is one commit', async () => {
    const file = tempFile();
    const { cache, spy } = spiedCache(file);
    const own = schema.extend({ token: z.string().optional() });
    const migrations = { 1: () => ({}), 2: ({ size, ...rest }) => ({ ...rest, zoom: size / 10 }) };
    const settings = await openSettings(cache, { schema: own, migrations });
    await settings.set({ theme: 'dark', token: 'hunter2' });
    spy.commits = 0;
    expect(await settings.import({ version: 1, values: { size: 20, theme: 'pink' } })).toEqual({
      status: 'imported',
      skipped: ['theme'],
    });
    expect(settings.value).toEqual({ theme: 'light', zoom: 2 });
    expect(spy.commits).toBe(1);
    expect(everyByte(file)).not.toContain('hunter2');
  });

  test('a removed default stays removed on another machine', async () => {
    const options = { defaults: { keys: { save: 'S', quit: 'Q' } } };
    const [here, there] = await Promise.all([1, 2].map(() => openSettings(memoryCache(), options)));
    await here.set('keys', { save: 'S' });
    await there.import(JSON.parse(JSON.stringify(here.export())));
    expect(there.value).toEqual({ keys: { save: 'S' } });
  });

  test.each([
    [{ version: 1, values: {} }, 'UNSUPPORTED_VERSION'],
    [{ zoom: 2 }, 'INVALID_OPTION'],
    ['{}', 'INVALID_OPTION'],
    [null, 'INVALID_OPTION'],
    [{ version: -1, values: {} }, 'INVALID_OPTION'],
  ])('%j is %s, and changes nothing', async (exported, code) => {
    const cache = await fileCache();
    const settings = await openSettings(cache, { schema });
    await settings.set('zoom', 3);
    const before = fs.readFileSync(cache.path);
    await expect(settings.import(exported)).rejects.toMatchObject({ code });
    expect(fs.readFileSync(cache.path)).toEqual(before);
  });
});

test("the defaults inside a JSON Schema's default: {} apply", async () => {
  const inner = {
    type: 'object',
    default: {},
    properties: { width: { type: 'number', default: 800 } },
  };
  const properties = {
    window: {
      type: 'object',
      default: {},
      properties: { size: inner, on: { type: 'boolean', default: true } },
    },
  };
  const settings = await openSettings(memoryCache(), {
    schema: z.fromJSONSchema({ type: 'object', properties }),
  });
  expect(settings.value).toEqual({ window: { size: { width: 800 }, on: true } });
});

describe('the record of an import in a fixture', () => {
  const options = { defaults: { theme: 'light' }, version: 2, importFrom: () => ({ zoom: 9 }) };

  test('is read from beside the file', async () => {
    const path = tempFile();
    fs.copyFileSync(fixture('format-1.json.imported'), `${path}.imported`);
    const settings = await openSettings(await fileCache({ path }), options);
    expect((await settings.imported).status).toBe('already-imported');
  });

  test('is read from a plain file, with its version', async () => {
    const path = tempFile();
    fs.copyFileSync(fixture('plain-1-imported.json'), path);
    const cache = await fileCache({ path, format: plainJson });
    const settings = await openSettings(cache, { ...options, migrations: { 2: () => ({}) } });
    expect((await settings.imported).status).toBe('already-imported');
    expect(settings.value).toEqual({ theme: 'dark' });
  });
});
