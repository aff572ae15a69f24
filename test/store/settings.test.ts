import fs from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import * as core from '../../src/core.js';
import { nodeFileSystem } from '../../src/index.js';
import { eventually } from '../support/index.js';
import { closeAfterTest, defaults, storeFolder, withCode } from './support.js';

const names = ({ problems }) => problems.map(({ name }) => name);

describe('the defaults are the schema', () => {
  test.each([
    [{ window: { width: '1200', height: 1 } }, { width: 800, height: 1 }, 'window.width'],
    [{ window: null }, defaults.window, 'window'],
    [{ window: [] }, defaults.window, 'window'],
  ])(
    'a typed %j takes the default, is listed, and stays in the file',
    async (typed, shown, name) => {
      const folder = storeFolder();
      folder.write('settings.json', typed);
      const { settings } = folder.open();
      expect(settings.get('window')).toEqual(shown);
      expect(names(settings)).toEqual([name]);
      await settings.set('theme', 'dark');
      expect(folder.json('settings.json')).toEqual({ ...typed, theme: 'dark' });
    },
  );

  test('the problem says what is wanted, and gives a user no advice about schemas', () => {
    const folder = storeFolder();
    folder.write('settings.json', { window: { width: '1200' } });
    const [{ message }] = folder.open().settings.problems;
    expect(message).toContain('a number');
    expect(message).not.toMatch(/schema|1200/);
  });

  const open = () =>
    storeFolder().open({
      settings: { defaults: { user: null, recent: [], zoom: {}, sizes: [1], keys: { save: 's' } } },
    }).settings;

  test.each([
    ['user', { name: 'Ana' }],
    ['user', 5],
    ['recent', ['a', 1, {}]],
    ['zoom', { 'a.org': 2, other: [] }],
    ['sizes', []],
    ['sizes', [2, 3]],
    ['keys', { save: 'w', open: 'o' }],
    ['noDefault', true],
  ])('%s takes %j', async (name, value) => {
    const settings = open();
    await settings.set(name, value);
    expect(settings.get(name)).toEqual(value);
  });

  test.each([
    ['recent', 'a'],
    ['zoom', []],
    ['zoom', null],
    ['sizes', ['2']],
    ['keys.save', 5],
    ['keys', { open: 'o' }],
  ])('%s refuses %j, with the advice to give a schema', async (name, value) => {
    const refusal = {
      code: 'ENCODE_FAILED',
      message: expect.stringMatching(/must be.*[Gg]ive .*schema/),
    };
    await expect(open().set(name, value)).rejects.toMatchObject(refusal);
  });

  test('an import of part of an object keeps the other defaults', async () => {
    const importFrom = () => ({ window: { width: 5 }, theme: 7 });
    const { settings } = storeFolder().open({ settings: { defaults, importFrom } });
    expect(settings.value).toEqual({ theme: 'light', window: { width: 5, height: 600 } });
    expect(await settings.imported).toEqual({ status: 'imported', skipped: ['theme'] });
  });

  test('unless one is given', async () => {
    const schema = z.object({ width: z.number().nullable().default(800) });
    const { settings } = storeFolder().open({ settings: { schema } });
    await settings.set('width', null);
    expect(settings.value).toEqual({ width: null });
  });
});

test('an edit of the file shows', async () => {
  const folder = storeFolder();
  const store = await folder.openAsync();
  folder.write('settings.json', '{ "theme": "dark" }');
  await eventually(() => expect(store.settings.get('theme')).toBe('dark'));
});

test("a newer version's settings are used and kept, unless the app forbids it", async () => {
  const folder = storeFolder();
  folder.write('settings.json', { $version: 3, theme: 'dark', added: 1 });
  const store = folder.open();
  await store.settings.set('window.width', 1);
  expect(folder.json('settings.json')).toEqual({
    $version: 3,
    theme: 'dark',
    added: 1,
    window: { width: 1 },
  });
  await store.close();
  expect(() => folder.open({ settings: { defaults, allowNewerVersion: false } })).toThrow(
    expect.objectContaining(withCode('UNSUPPORTED_VERSION')),
  );
});

describe.each([
  ['openStoreSync', core.openStoreSync],
  ['openStore', core.openStore],
])('%s, while the file cannot be read', (_name, open) => {
  async function openLocked(more = {}) {
    const folder = storeFolder();
    folder.write('settings.json', { theme: 'dark' });
    const phone = { isLocked: true };
    const guarded = (method) => (file) => {
      if (phone.isLocked) throw Object.assign(new Error('not permitted'), { code: 'EPERM' });
      return nodeFileSystem[method](file);
    };
    const fileSystem = {
      ...nodeFileSystem,
      read: guarded('read'),
      readSync: guarded('readSync'),
      watch: undefined,
    };
    const { directory, logger } = folder;
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const options = { directory, fileSystem, logger, settings: { defaults, ...more } };
    return { folder, phone, store: closeAfterTest(await open(options)) };
  }

  test('starts on the defaults, lists a problem, and writes nothing over it', async () => {
    const { folder, store } = await openLocked();
    expect(store.settings.value).toEqual(defaults);
    expect(store.settings.problems).toEqual([
      { message: expect.stringContaining('cannot be read') },
    ]);
    await expect(store.settings.set('window.width', 1)).rejects.toMatchObject(
      withCode('READ_FAILED'),
    );
    await expect(store.settings.reset()).rejects.toMatchObject(withCode('READ_FAILED'));
    expect(folder.json('settings.json')).toEqual({ theme: 'dark' });
  });

  test('tries again by itself', async () => {
    const { phone, store } = await openLocked();
    const heard = vi.fn();
    store.settings.watchProblems(heard);
    await vi.advanceTimersByTimeAsync(5000);
    phone.isLocked = false;
    await eventually(() => expect(store.settings.get('theme')).toBe('dark'));
    expect(store.settings.problems).toEqual([]);
    expect(heard).toHaveBeenCalledTimes(1);
  });

  test('a change that comes first is made on the saved settings', async () => {
    const { folder, phone, store } = await openLocked();
    phone.isLocked = false;
    await store.settings.set('window.width', 1);
    expect(folder.json('settings.json')).toEqual({ theme: 'dark', window: { width: 1 } });
    expect(store.settings.get('theme')).toBe('dark');
    expect(store.settings.problems).toEqual([]);
  });

  test.each([
    ['a reset', (store) => store.settings.reset('window')],
    ['a clear', (store) => store.clear()],
  ])('%s that comes first is not undone by an import', async (_name, logOut) => {
    const { phone, store } = await openLocked({ importFrom: () => ({ window: { width: 5 } }) });
    phone.isLocked = false;
    await logOut(store);
    await vi.advanceTimersByTimeAsync(1000);
    await store.settings.imported;
    expect(store.settings.get('window')).toEqual(defaults.window);
  });

  test('a change that was refused takes nothing from an import', async () => {
    const { phone, store } = await openLocked({ importFrom: () => ({ window: { width: 5 } }) });
    await store.settings.set('window.width', 1).catch(() => {});
    phone.isLocked = false;
    await vi.advanceTimersByTimeAsync(1000);
    await store.settings.imported;
    expect(store.settings.get('window.width')).toBe(5);
  });

  test('an import waits for it', async () => {
    const importFrom = vi.fn(() => ({ theme: 'sepia', window: { width: 5 } }));
    const { phone, store } = await openLocked({ importFrom });
    expect(importFrom).not.toHaveBeenCalled();
    phone.isLocked = false;
    await eventually(() => expect(importFrom).toHaveBeenCalled());
    expect((await store.settings.imported).status).toBe('imported');
    expect(store.settings.value).toEqual({ theme: 'dark', window: { width: 5, height: 600 } });
  });
});

test.each([
  ['holds no object', '[1, 2]', {}],
  ['is YAML', 'theme: dark\n', {}],
  ['fails a migration', '{ "theme": "dark" }', { migrations: { 1: (old) => old.missing.field } }],
])(
  'a file that %s keeps no app from starting, and is used once it is mended',
  async (_, text, more) => {
    const folder = storeFolder();
    folder.write('settings.json', text);
    const store = folder.open({ settings: { defaults, ...more } });
    expect(store.settings.value).toEqual(defaults);
    expect(store.settings.problems).toHaveLength(1);
    await expect(store.settings.set('theme', 'sepia')).rejects.toThrow();
    expect(folder.text('settings.json')).toBe(text);
    expect(folder.logger.messages[0]).toContain('The default settings are in use');

    fs.writeFileSync(folder.at('settings.json'), JSON.stringify({ $version: 1, theme: 'mended' }));
    await eventually(() => expect(store.settings.value.theme).toBe('mended'));
    expect(store.settings.problems).toEqual([]);
  },
);
