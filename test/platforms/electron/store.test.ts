import fs from 'node:fs';
import path from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { openStoreSync, serveStore } from '../../../src/platforms/electron/index.js';
import { closeAfterTest, defaults, session } from '../../store/support.js';
import { eventually, readJson, tempFolder } from '../../support/index.js';
import { app, becomeReady, resetSystem, system, WebContents } from './support/electron.js';
import { startPage } from './support/thread.js';
import { APP_URL, loadPage, nextTask } from './support/windows.js';

vi.mock('electron', () => import('./support/electron.js'));

const denied = { code: 'ACCESS_DENIED' };
let userData: string;
beforeEach(() => {
  userData = tempFolder();
  resetSystem({ userData });
});

const open = (options) => closeAfterTest(openStoreSync({ settings: { defaults }, ...options }));

async function loggedIn() {
  const store = open();
  await store.settings.set('theme', 'dark');
  await store.secrets.put('token', 'T0KEN', session);
  await store.cache.put('me', 'Ana', session);
  return store;
}

function windowOn(store, options) {
  const contents = new WebContents();
  onTestFinished(serveStore(store, contents, options));
  contents.navigate(APP_URL);
  return contents;
}

test('secrets are encrypted by safeStorage, and calls made before ready wait for it', async () => {
  system.isReady = false;
  const store = open();
  await store.settings.set('theme', 'dark');
  const saved = vi.fn();
  const saving = store.secrets.put('token', 'T0KEN').then(saved);
  await store.cache.put('me', 'Ana');
  expect(saved).not.toHaveBeenCalled();
  becomeReady();
  await saving;
  expect(await store.secrets.get('token')).toBe('T0KEN');
  expect(fs.readFileSync(path.join(userData, 'secrets.json'), 'utf8')).not.toContain('T0KEN');
});

test('a quit waits for the writes of every part, and for a logout', async () => {
  const store = await loggedIn();
  void store.invalidateByTag('session');
  void store.secrets.put('next', 1);
  void store.settings.set('theme', 'sepia');
  await new Promise((resolve) => app.once('quit', resolve).quit());
  expect(Object.keys(readJson(store.secrets.path).entries)).toEqual(['next']);
  expect(readJson(store.cache.path).entries).toEqual({});
  expect(readJson(store.settings.path)).toEqual({ theme: 'sepia' });
});

test("electron-store's file is imported, and completed from the defaults", async () => {
  fs.writeFileSync(path.join(userData, 'config.json'), '{ "window": { "width": 5 } }');
  const { settings } = open({ settings: { defaults, importElectronStore: true } });
  expect(settings.get('window')).toEqual({ width: 5, height: 600 });
  expect((await settings.imported).status).toBe('imported');
});

/** This runs in the page's thread. */
const openInPage = async (lib, opener) => {
  const defaults = { theme: 'light', window: { width: 800, height: 600 } };
  globalThis.store = await lib[opener]({ settings: { defaults }, logger() {} });
  return store.settings.value;
};

describe.each([
  ['a page', 'openStoreSync', (contents) => startPage(contents).inPage],
  ['a page', 'openStore', (contents) => startPage(contents).inPage],
  [
    'a preload script',
    'openStoreSync',
    (contents) => startPage(contents, { preload: '' }).inPreload,
  ],
])('in %s, %s', (_side, opener, start) => {
  test('has the settings and the cache, and changes go both ways', async () => {
    const main = await loggedIn();
    const run = start(windowOn(main));
    expect((await run(openInPage, opener)).theme).toBe('dark');
    expect(await run(() => store.cache.get('me'))).toBe('Ana');
    await run(() => store.settings.set('window.width', 1));
    expect(main.settings.get('window.width')).toBe(1);
    await main.settings.set('theme', 'sepia');
    await eventually(async () =>
      expect(await run(() => store.settings.get('theme'))).toBe('sepia'),
    );
    await expect(run(() => store.settings.set('theme', 5))).rejects.toMatchObject({
      code: 'ENCODE_FAILED',
    });
  });

  test('logs out, which drops the secrets too', async () => {
    const main = await loggedIn();
    const run = start(windowOn(main));
    await run(openInPage, opener);
    expect(await run(() => store.invalidateByTag('session'))).toBe(2);
    expect([await main.secrets.keys(), await main.cache.keys()]).toEqual([[], []]);
    expect(main.settings.get('theme')).toBe('dark');
    await run(() => store.clear());
    expect(main.settings.value).toEqual(defaults);
    await run(() => store.close());
    await main.cache.put('still', 'open');
  });

  test('is refused if no store is served', async () => {
    const contents = new WebContents();
    contents.navigate(APP_URL);
    const refusal = { ...denied, message: expect.stringContaining('serveStore') };
    await expect(start(contents)(openInPage, opener)).rejects.toMatchObject(refusal);
  });

  test('starts on the defaults while the file cannot be used, and is told no path', async () => {
    const file = path.join(userData, 'settings.json');
    fs.writeFileSync(file, '[]');
    const run = start(windowOn(open({ logger() {} })));
    expect(await run(openInPage, opener)).toEqual(defaults);
    const problems = await run(() => store.settings.problems);
    expect(problems).toHaveLength(1);
    expect(JSON.stringify(problems)).not.toContain(userData);
    fs.writeFileSync(file, '{ "theme": "dark" }');
    const shown = () => run(() => [store.settings.get('theme'), store.settings.problems]);
    await eventually(async () => expect(await shown()).toEqual(['dark', []]));
  });
});

test('a logout is made even if the window is destroyed as soon as it has asked', async () => {
  const main = await loggedIn();
  const contents = windowOn(main);
  const page = loadPage(contents);
  const logout = await page.connect({ name: 'default:logout' });
  logout.invalidateByTag('session').catch(() => {});
  await nextTask();
  contents.destroy();
  await main.flush();
  expect([await main.secrets.keys(), await main.cache.keys()]).toEqual([[], []]);
});

test('a page can neither read, list, write nor hear of a secret', async () => {
  const main = await loggedIn();
  const page = loadPage(windowOn(main));
  const logout = await page.connect({ name: 'default:logout' });
  logout.watch('token', () => {});
  const calls = [
    () => logout.get('token'),
    () => logout.keys(),
    () => logout.put('token', 'planted'),
    () => logout.remove('token'),
    () => logout.namespace('inner').clear(),
    () => logout.purgeExpired(),
    () => page.connect({ name: 'default:secrets' }),
  ];
  for (const call of calls) await expect(call()).rejects.toMatchObject(denied);
  expect(await (await page.connect()).get('token')).toBeUndefined();
  await main.secrets.put('token', 'T0KEN 2', session);
  await logout.invalidateByTag('session');
  expect(page.heard.filter((notice) => /T0KEN|"token"/.test(notice))).toEqual([]);
});

test('a read-only window cannot log out', async () => {
  const main = await loggedIn();
  const { inPage } = startPage(windowOn(main, { readOnly: true }));
  await inPage(openInPage, 'openStoreSync');
  await expect(inPage(() => store.invalidateByTag('session'))).rejects.toMatchObject(denied);
  expect(await main.secrets.keys()).toEqual(['token']);
});

test('url may be a list', async () => {
  const main = await loggedIn();
  const contents = windowOn(main, { url: ['http://localhost:5173', 'app://notes'] });
  expect((await startPage(contents).inPage(openInPage, 'openStoreSync')).theme).toBe('dark');
});

test('serveStore takes only a store, and serves nothing if it fails', async () => {
  const [main, contents] = [open(), new WebContents()];
  expect(() => serveStore(main.cache, contents)).toThrow('openStore');
  expect(() => serveStore(main, contents, { secrets: true })).toThrow('Each option');
  onTestFinished(serveStore(main, contents));
});
