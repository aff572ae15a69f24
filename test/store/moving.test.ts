// Settings that a separate opener has left in cache.json.

import fs from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import * as core from '../../src/core.js';
import {
  nodeFileSystem,
  openCache,
  openSettings,
  openSettingsSync,
  withEncryption,
} from '../../src/index.js';
import { fixture } from '../support/index.js';
import { closeAfterTest, defaults, storeFolder } from './support.js';

async function withOldSettings(values = { theme: 'dark' }, options = {}) {
  const folder = storeFolder();
  const old = openSettingsSync({ path: folder.at('cache.json'), defaults, ...options });
  await old.imported;
  await old.set(values);
  await old.cache.put('draft', 'Dear Ana');
  await old.close();
  return folder;
}

const keysInCache = (folder) => Object.keys(folder.json('cache.json').entries);

describe.each(['open', 'openAsync'])('%s', (opener) => {
  test('shows them at once, moves them whole, and leaves the data', async () => {
    const values = { theme: 'dark', window: { width: 'wide' }, unknown: [1] };
    const folder = await withOldSettings(values);
    const store = await folder[opener]();
    expect(store.settings.get('theme')).toBe('dark');
    await store.close();
    expect(folder.json('settings.json')).toEqual(values);
    expect(keysInCache(folder)).toEqual(['draft']);
    expect(folder.holding('dark')).toEqual(['settings.json', 'settings.json.bak']);
  });

  test.each([
    [1, { $version: 2, theme: 'dark!' }],
    [2, { $version: 2, theme: 'dark' }],
    [3, { $version: 3, theme: 'dark' }],
  ])('version %i is migrated only if it is older', async (version, saved) => {
    const folder = await withOldSettings(undefined, { version });
    const migrations = { 1: () => ({}), 2: ({ theme }) => ({ theme: `${theme}!` }) };
    await (await folder[opener]({ settings: { defaults, migrations } })).close();
    expect(folder.json('settings.json')).toEqual(saved);
  });

  test('an app that never had any gets no record of a move', async () => {
    const folder = storeFolder();
    await (await folder[opener]()).close();
    expect(fs.readdirSync(folder.directory)).toEqual(['settings.json', 'settings.json.bak']);
  });
});

test("release 1's file moves too", async () => {
  const folder = storeFolder();
  fs.copyFileSync(fixture('format-1.json'), folder.at('cache.json'));
  const { settings: old, ...others } = folder.json('cache.json').entries;
  await folder
    .open({ settings: { defaults: {} }, cache: { purgeOnOpen: false, purgeInterval: Infinity } })
    .close();
  expect(folder.json('settings.json')).toMatchObject(old.payload);
  expect(folder.json('cache.json').entries).toEqual(others);
});

test('they move once: a reset or a deleted file does not bring them back', async () => {
  const folder = await withOldSettings();
  const before = folder.text('cache.json');
  await folder.open().close();
  folder.write('cache.json', before);
  fs.rmSync(folder.at('settings.json'));
  expect(folder.open().settings.get('theme')).toBe('light');
});

test('what an older release of the app has written there since is left alone', async () => {
  const folder = await withOldSettings();
  await folder.open().close();
  const old = openSettingsSync({ path: folder.at('cache.json'), defaults, clock: () => 5 });
  await old.set('theme', 'sepia');
  await old.close();
  await folder.open().close();
  expect(folder.json('cache.json').entries.settings.payload).toEqual({ theme: 'sepia' });
});

test.each([
  ['a settings.json that was there already', (folder) => folder.write('settings.json', {}), {}],
  ['a store with no settings', () => {}, { settings: undefined }],
])('beside %s they stay where they are', async (_name, prepare, options) => {
  const folder = await withOldSettings();
  prepare(folder);
  await folder.open(options).close();
  expect(keysInCache(folder)).toEqual(['settings', 'draft']);
});

test.each([
  ['a reset', (old) => old.reset('theme')],
  ['a clear', (old) => old.cache.clear()],
])('an import that was made before %s is not made again', async (_name, logOut) => {
  const importFrom = vi.fn(() => ({ theme: 'imported' }));
  const folder = await withOldSettings({}, { importFrom });
  const old = openSettingsSync({ path: folder.at('cache.json'), defaults });
  await logOut(old);
  await old.close();
  const { settings } = folder.open({ settings: { defaults, importFrom } });
  expect((await settings.imported).status).toBe('already-imported');
  expect(settings.get('theme')).toBe('light');
});

test('encrypted ones stay where they are, and never reach a plain file', async () => {
  const folder = storeFolder();
  const cipher = { encrypt: async (text) => btoa(text), decrypt: async (text) => atob(text) };
  const decorators = [withEncryption(cipher)];
  const cache = await openCache({ path: folder.at('cache.json'), decorators });
  await (await openSettings(cache, { defaults })).set('theme', 'dark');
  await cache.close();
  const store = folder.open({ cache: { decorators } });
  await store.close();
  expect(folder.holding('dark')).toEqual([]);
  expect(keysInCache(folder)).toEqual(['settings']);
});

test("while the move is unsaved, the cache's clear spares them", async () => {
  const folder = await withOldSettings();
  const store = folder.open({ settings: { defaults, readOnly: true } });
  await store.cache.clear();
  await store.close();
  expect(keysInCache(folder)).toEqual(['settings']);
  expect(folder.open().settings.get('theme')).toBe('dark');
});

test.each([
  ["the cache's", (store) => store.cache.clear(), ['settings.json', 'settings.json.bak']],
  ["the store's", (store) => store.clear(), []],
])('%s clear at the first start leaves none in cache.json', async (_name, clear, holders) => {
  const folder = await withOldSettings();
  const store = folder.open();
  await clear(store);
  await store.close();
  expect(folder.holding('dark')).toEqual(holders);
});

test('if cache.json cannot be read, a later start moves what was not changed meanwhile', async () => {
  const folder = await withOldSettings({ theme: 'dark', window: { width: 1, height: 1 } });
  const guarded = (method) => (file) => {
    if (file.endsWith('cache.json')) throw new Error('locked');
    return nodeFileSystem[method](file);
  };
  const fileSystem = { ...nodeFileSystem, read: guarded('read'), readSync: guarded('readSync') };
  const { directory, logger } = folder;
  const first = core.openStoreSync({ directory, fileSystem, logger, settings: { defaults } });
  await first.settings.set('window.width', 2);
  await first.settings.reset('theme');
  await first.close();
  const second = folder.open();
  expect(second.settings.value).toEqual({ theme: 'light', window: { width: 2, height: 1 } });
  await second.close();
  expect(folder.json('settings.json')).toEqual({ window: { width: 2, height: 1 } });
  expect(keysInCache(folder)).toEqual(['draft']);
});

describe('a change that makes settings.json, after a start at which nothing could be read', () => {
  async function changeAndClose({ directory, logger }) {
    const readSync = vi.fn(nodeFileSystem.readSync).mockImplementationOnce(() => {
      throw new Error('locked');
    });
    const fileSystem = { ...nodeFileSystem, readSync };
    const store = core.openStoreSync({ directory, fileSystem, logger, settings: { defaults } });
    expect(store.settings.problems).toHaveLength(1);
    await Promise.all([store.settings.set('window.width', 2), store.close()]);
  }

  test('does not stop the move', async () => {
    const folder = await withOldSettings();
    await changeAndClose(folder);
    await folder.open().close();
    expect(folder.json('settings.json')).toEqual({ theme: 'dark', window: { width: 2 } });
  });

  test.each([
    ['there is nothing to move', async () => storeFolder()],
    ['the move was made', () => withOldSettings({ theme: 'dark' })],
  ])('leaves no note in the file if %s', async (_name, prepare) => {
    const folder = await prepare();
    await folder.open().close();
    fs.rmSync(folder.at('settings.json'));
    fs.rmSync(folder.at('settings.json.bak'));
    await changeAndClose(folder);
    await folder.open().close();
    expect(folder.json('settings.json')).toEqual({ window: { width: 2 } });
  });
});

test.each([
  ['openStoreSync', core.openStoreSync],
  ['openStore', core.openStore],
])('%s loses nothing, wherever the move is interrupted', async (_name, open) => {
  let isFinished = false;
  for (let allowed = 0; !isFinished; allowed++) {
    const folder = await withOldSettings({ theme: 'dark' }, { version: 1 });
    let changes = 0;
    const untilCrash =
      (method) =>
      async (...args) => {
        if (changes++ >= allowed) throw new Error('the app has died');
        return nodeFileSystem[method](...args);
      };
    const methods = ['write', 'rename', 'remove', 'link'].map((name) => [name, untilCrash(name)]);
    const fileSystem = { ...nodeFileSystem, ...Object.fromEntries(methods), onExit: undefined };
    const settings = { defaults, migrations: { 2: ({ theme }) => ({ theme: `${theme}!` }) } };
    const dying = await open({ directory: folder.directory, fileSystem, logger() {}, settings });
    await dying.close().catch(() => {});
    isFinished = changes <= allowed;

    const next = closeAfterTest(folder.open({ settings }));
    expect(next.settings.get('theme'), `after ${allowed} changes`).toBe('dark!');
    await next.close();
    expect(folder.json('settings.json').theme, `after ${allowed} changes`).toBe('dark!');
    expect(keysInCache(folder), `after ${allowed} changes`).toEqual(['draft']);
  }
});
