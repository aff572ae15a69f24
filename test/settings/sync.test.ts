import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as node from '../../src/index.js';
import * as electron from '../../src/platforms/electron/index.js';
import { app, resetSystem, system } from '../platforms/electron/support/electron.js';
import { windowCache } from '../platforms/electron/support/windows.js';
import { expoAlias } from '../platforms/support/expo-alias.js';
import { bundleScript } from '../support/bundle.js';
import { fileCache, readJson, root, tempFile, tempFolder, testLogger } from '../support/index.js';

vi.mock('electron', () => import('../platforms/electron/support/electron.js'));

const child = bundleScript('test/settings/exit-child.js');
const defaults = { theme: 'light', zoom: 1 };
const payload = (file, key = 'settings') => readJson(file).entries[key].payload;

function open(options, entry = node) {
  const settings = entry.openSettingsSync({ defaults, ...options });
  onTestFinished(() => settings.close());
  return settings;
}

async function savedFile(...changes) {
  const settings = open({ path: tempFile() });
  for (const change of changes) await settings.set(change);
  await settings.close();
  return settings.path;
}

test('reads at once, creates nothing until a change, and closes its file', async () => {
  const logger = testLogger();
  const first = open({ path: tempFile(), logger, purgeOnOpen: true, allowNewerVersion: true });
  expect(first.value).toEqual(defaults);
  await first.cache.flush();
  expect([fs.existsSync(first.path), logger.messages]).toEqual([false, []]);
  first.set('zoom', 2);
  await first.close();
  await expect(first.cache.get('k')).rejects.toMatchObject({ code: 'CLOSED' });
  expect(open({ path: first.path }).get('zoom')).toBe(2);
});

test.each([
  [true, []],
  [false, ['old']],
])('purgeOnOpen: %s leaves %j', async (purgeOnOpen, keys) => {
  const cache = await fileCache();
  await cache.put('old', 1, { ttl: 0 });
  await cache.close();
  await open({ path: cache.path, purgeOnOpen }).close();
  expect(Object.keys(readJson(cache.path).entries)).toEqual(keys);
});

test('falls back on the backup, and the next save mends the file', async () => {
  const file = await savedFile({ zoom: 2 }, { zoom: 3 });
  fs.writeFileSync(file, '');
  const settings = open({ path: file, logger: testLogger() });
  expect(settings.get('zoom')).toBe(2);
  await settings.set('theme', 'dark');
  expect(payload(file)).toEqual({ zoom: 2, theme: 'dark' });
});

test('reads what is only in the journal', async () => {
  const writer = open({ path: await savedFile({ zoom: 2 }), journal: true });
  await writer.set('zoom', 3);
  const copy = tempFile();
  for (const end of ['', '.journal']) fs.copyFileSync(writer.path + end, copy + end);
  expect([payload(copy), open({ path: copy }).get('zoom')]).toEqual([{ zoom: 2 }, 3]);
});

test('shares the file with openCache, delayed writes included', async () => {
  const cache = await fileCache({ writeDelay: '1h' });
  const other = await node.openSettings(cache, { defaults });
  await other.set('zoom', 2);
  const settings = open({ path: cache.path });
  expect(settings.get('zoom')).toBe(2);
  await Promise.all([settings.set('theme', 'dark'), cache.put('k', 1)]);
  await settings.close();
  expect([other.get('theme'), await cache.get('k')]).toEqual(['dark', 1]);
});

test('migrates at once, and saves that later', async () => {
  const migrations = { 1: ({ zoom }) => ({ zoom: zoom / 100 }) };
  const settings = open({ path: await savedFile({ zoom: 150 }), migrations });
  expect(settings.get('zoom')).toBe(1.5);
  await settings.close();
  expect(readJson(settings.path).entries.settings.typeId).toBe('settings:v1');
  expect(() => open({ path: settings.path })).toThrow('allowNewerVersion');
});

test('throws what openCache would reject with, and refuses what cannot be synchronous', () => {
  const file = tempFile();
  const encrypting = node.withEncryption({ encrypt: btoa, decrypt: async (text) => atob(text) });
  expect(() => open({ path: file, decorators: [encrypting] })).toThrow('Use openCache');
  expect(open({ path: file, decorators: [node.withCircuitBreaker()] }).value).toEqual(defaults);
  for (const options of [{ namespace: 1 }, { importElectronStore: true }, { defaults: 1 }]) {
    expect(() => open({ path: file, ...options })).toThrow(/must be/);
  }
  const foreign = tempFile();
  fs.writeFileSync(foreign, '{"name":"my-app"}');
  expect(() => open({ path: foreign })).toThrow(
    expect.objectContaining({ code: 'NOT_A_CACHE_FILE' }),
  );
});

test.each(['sync', 'async'])('unawaited changes outlive process.exit() (%s)', (how) => {
  const file = tempFile();
  for (const count of [1, 2]) {
    execFileSync(process.execPath, [child, file, how]);
    expect(payload(file)).toEqual({ theme: 'dark', count });
  }
});

describe('in Electron', () => {
  function install(config) {
    const userData = tempFolder();
    resetSystem({ userData });
    system.isReady = false;
    if (config) fs.writeFileSync(path.join(userData, 'config.json'), config);
  }

  test("the first launch has electron-store's values before the app is ready", async () => {
    install('{"theme":"dark","zoom":2}');
    const first = open({ importElectronStore: true }, electron);
    expect(first.value).toEqual({ theme: 'dark', zoom: 2 });
    first.reset('zoom');
    expect(await first.imported).toEqual({ status: 'imported', skipped: [] });
    await first.close();
    const second = open({ importElectronStore: true }, electron);
    expect(second.value).toEqual({ theme: 'dark', zoom: 1 });
    expect((await second.imported).status).toBe('already-imported');
  });

  test('a damaged old file is logged, and the app starts', async () => {
    install('{');
    const logger = testLogger();
    const settings = open({ importElectronStore: {}, logger }, electron);
    expect(settings.value).toEqual(defaults);
    await expect(settings.imported).rejects.toMatchObject({ code: 'FILE_CORRUPT' });
    expect(logger.messages).toEqual([expect.stringContaining('config.json')]);
  });

  test("a window is served the settings' namespace, and a quit waits for a change", async () => {
    install();
    const settings = open({ namespace: 'ui', writeDelay: '1h' }, electron);
    system.isReady = true;
    const inWindow = await node.openSettings(await windowCache(settings.cache), { defaults });
    await inWindow.set('zoom', 2);
    expect(settings.get('zoom')).toBe(2);
    settings.set('theme', 'dark');
    const atQuit = await new Promise((resolve) => {
      app.once('quit', () => resolve(payload(settings.path, 'ui\x1fsettings')));
      app.quit();
    });
    expect(atQuit).toEqual({ zoom: 2, theme: 'dark' });
  });
});

test('in Expo, whose bundle is also another copy of the package', async () => {
  const { outputFiles } = buildSync({
    entryPoints: [path.join(root, 'test/platforms/support/expo-app.ts')],
    alias: expoAlias,
    bundle: true,
    globalName: 'app',
    write: false,
  });
  const expo = new Function(`${outputFiles[0].text}; return app`)();
  expo.phone.reset();
  const first = open({}, expo);
  await first.set('zoom', 2);
  await first.close();
  expect(open({}, expo).get('zoom')).toBe(2);

  const [old, cache] = [tempFile(), await fileCache()];
  fs.writeFileSync(old, '{"zoom":3}');
  const mixed = await expo.openSettings(cache, { defaults });
  await node.importElectronStore(mixed, { path: old });
  expect(mixed.get('zoom')).toBe(3);
});
