// A reset or a clear of settings is not undone by an import, by another process or by a binding.

import fs from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  asStringStorage,
  importElectronStore,
  nodeFileSystem,
  openSettings,
  openSettingsSync,
  plainJson,
} from '../../src/index.js';
import { settingStore } from '../../src/integrations/svelte/index.js';
import { openFileCache } from '../../src/open/open.js';
import { everyByte } from '../backends/json-file/files.js';
import { openWindow, windowCache } from '../platforms/electron/support/windows.js';
import { deferred, fileCache, fixture, memoryCache, readJson, tempFile } from '../support/index.js';
import { nextTask } from './support.js';

const OLD = { theme: 'dark', token: 'hunter2', user: { name: 'Ana', key: 'hunter2' } };
const works = () => OLD;
const throws = () => {
  throw new Error('locked');
};
const FORMATS = [
  ['the default format', undefined],
  ['plainJson', plainJson],
];

/** Each file system of its own acts as another process. */
async function processCache({ path, fileSystem = { ...nodeFileSystem }, ...options }) {
  const cache = await openFileCache(path, fileSystem, { logger() {}, ...options });
  onTestFinished(() => cache.close());
  return cache;
}

async function start(file, importFrom, options = {}) {
  const cache = await processCache(file);
  const settings = await openSettings(cache, { defaults: {}, importFrom, ...options });
  const status = (await settings.imported?.catch(() => {}))?.status;
  return { cache, settings, status };
}

/** A file system that refuses writes until `recover` is called. */
function fullDisk() {
  let isFull = true;
  const write = (...args) =>
    isFull ? Promise.reject(new Error('ENOSPC')) : nodeFileSystem.write(...args);
  const recover = () => {
    isFull = false;
  };
  return { fileSystem: { ...nodeFileSystem, write }, recover };
}

describe.each(FORMATS)('with %s', (_name, format) => {
  const newFile = () => ({ path: tempFile(), format });

  test.each([
    ['a reset of what was never set', (s) => s.reset('token'), { token: undefined }],
    ['a login and a reset', (s) => [s.set('token', 'x'), s.reset('token')], { token: undefined }],
    ['a reset of a field', (s) => s.reset('user.key'), { user: { name: 'Ana' } }],
    ['an object set whole', (s) => s.set('user', { name: 'Bo' }), { user: { name: 'Bo' } }],
    ['a patch', (s) => s.set({ user: { key: undefined } }), { user: { name: 'Ana' } }],
    [
      'an update',
      (s) => [s.update(() => ({ token: 'x' })), s.update(() => ({ token: undefined }))],
      { token: undefined },
    ],
  ])('an import that failed brings the rest after %s', async (_case, change, expected) => {
    const file = newFile();
    const first = await start(file, throws);
    await Promise.all([change(first.settings)].flat());
    await first.cache.close();
    expect((await start(file, works)).settings.value).toEqual({ ...OLD, ...expected });
  });

  test.each([
    ['a reset of all', ({ settings }) => settings.reset()],
    ['a restored backup', ({ settings }) => settings.import({ version: 0, values: {} })],
    ['a clear', ({ cache }) => cache.clear()],
  ])('an import that failed brings nothing after %s', async (_case, logOut) => {
    const file = newFile();
    await logOut(await start(file, throws));
    expect((await start(file, works)).settings.value).toEqual({});
  });

  test('an import that failed brings nothing after a clear that knew nothing of it', async () => {
    const file = newFile();
    await (await start(file, throws)).cache.close();
    await (await fileCache(file)).clear();
    await (await start(file, throws)).cache.close();
    expect((await start(file, works)).settings.value).toEqual({});
  });

  test("a window's import that failed brings nothing after a later clear", async () => {
    const file = newFile();
    const openPage = async (cache, importFrom) =>
      openSettings(await openWindow(cache).connect({ logger() {} }), { defaults: {}, importFrom });
    const first = await fileCache(file);
    await (await openPage(first, throws)).imported.catch(() => {});
    await first.close();
    const second = await processCache(file);
    await second.clear();
    const settings = await openPage(second, works);
    await settings.imported;
    expect(settings.value).toEqual({});
  });

  test.each([
    ['a reset', (settings) => settings.reset('token', 'user'), { theme: 'dark' }],
    ['a clear', (settings) => settings.cache.clear(), {}],
  ])('a slow import respects %s that is called while it reads', async (_case, logOut, expected) => {
    const answer = deferred();
    const importFrom = () => answer.promise;
    const settings = openSettingsSync({ ...newFile(), defaults: {}, importFrom });
    const loggingOut = logOut(settings);
    answer.resolve(OLD);
    await Promise.all([loggingOut, settings.imported]);
    expect(settings.value).toEqual(expected);
    await settings.close();
  });

  test('a clear ends an import that is not saved, from its call on', async () => {
    const [file, { fileSystem, recover }] = [newFile(), fullDisk()];
    const { cache, settings, status } = await start({ ...file, fileSystem }, works);
    expect(status).toBe('not-saved');
    recover();
    const calls = [cache.clear(), settings.set('zoom', 2)];
    expect(settings.value).toEqual({ zoom: 2 });
    await Promise.all(calls);
    expect(everyByte(file.path)).not.toContain('hunter2');
    expect((await start(file, works)).settings.value).toEqual({ zoom: 2 });
  });

  test('a clear ends an import that the call before it is saving', async () => {
    const [file, { fileSystem, recover }] = [newFile(), fullDisk()];
    const { cache, settings } = await start({ ...file, fileSystem }, works);
    recover();
    await Promise.all([settings.set('zoom', 2), cache.clear()]);
    await cache.close();
    expect(everyByte(file.path)).not.toContain('hunter2');
  });

  test('a clear that fails leaves an import that is not saved in use', async () => {
    const fileSystem = { ...nodeFileSystem, lock: () => Promise.reject(new Error('EROFS')) };
    const { cache, settings } = await start({ ...newFile(), fileSystem }, works);
    await expect(cache.clear()).rejects.toMatchObject({ code: 'WRITE_FAILED' });
    expect(settings.value).toEqual(OLD);
  });

  test("an import that is not saved gives way to another process's import and clear", async () => {
    const [file, { fileSystem, recover }] = [newFile(), fullDisk()];
    const { settings } = await start({ ...file, fileSystem }, works);
    await (await start(file, works)).cache.clear();
    recover();
    await settings.set('zoom', 2);
    expect(settings.value).toEqual({ zoom: 2 });
  });

  test("an import that is not saved stays out after a window's login and logout", async () => {
    const { fileSystem, recover } = fullDisk();
    const { cache, settings } = await start({ ...newFile(), fileSystem }, works);
    recover();
    const inWindow = await openSettings(await windowCache(cache), { defaults: {} });
    await inWindow.set('token', 'x');
    await inWindow.reset('token');
    expect(settings.get('token')).toBeUndefined();
  });

  test('a name is left out before a later migration renames it', async () => {
    const file = newFile();
    await (await start(file, throws)).settings.reset('token', 'user');
    const migrations = { 1: ({ token, ...rest }) => ({ ...rest, auth: token }) };
    expect((await start(file, works, { migrations })).settings.value).toEqual({ theme: 'dark' });
  });

  test('a held clear keeps only what an editor has changed since', async () => {
    const file = newFile();
    const { cache, settings } = await start({ ...file, writeDelay: '1h' });
    await settings.set({ token: 'hunter2', zoom: 1 });
    await cache.flush();
    const edited = fs.readFileSync(file.path, 'utf8').replace(/("zoom": ?)1/, '$125');
    await cache.clear();
    fs.writeFileSync(file.path, edited);
    await cache.flush();
    expect(settings.value).toEqual({ zoom: 25 });
    expect(everyByte(file.path)).not.toContain('hunter2');
  });
});

test('the record of a due import has names and no values, and goes with the import', async () => {
  const file = { path: tempFile(), format: plainJson };
  const { cache, settings } = await start(file, throws, { version: 2 });
  await settings.set('user.key', 'hunter3');
  await settings.reset('user', 'token');
  await cache.close();
  expect(readJson(file.path).$imported).toEqual([
    'due:importFrom',
    'changed:[2,"user","key"]',
    'changed:[2,"user"]',
    'changed:[2,"token"]',
  ]);
  await start(file, works, { version: 2 });
  expect(readJson(file.path)).toEqual({ $version: 2, theme: 'dark' });
});

test('the record of a due import is read from a fixture', async () => {
  const file = { path: tempFile(), format: plainJson };
  fs.copyFileSync(fixture('plain-1-due.json'), file.path);
  fs.copyFileSync(fixture('plain-1-due.json.imported'), `${file.path}.imported`);
  const { settings } = await start(file, works);
  expect(settings.value).toEqual({ theme: 'dark', zoom: 2, user: { name: 'Ana' } });
});

test.each([
  ['one cache', async (path) => Array(2).fill(await fileCache({ path }))],
  ['two processes', (path) => Promise.all([1, 2].map(() => processCache({ path })))],
])('two imports that %s record together both outlive a clear', async (_name, open) => {
  const path = tempFile();
  const importBoth = async (caches) => {
    const opening = caches.map((cache, n) =>
      openSettings(cache, { key: `s${n}`, defaults: {}, importFrom: works }),
    );
    return Promise.all((await Promise.all(opening)).map(({ imported }) => imported));
  };
  const caches = await open(path);
  await importBoth(caches);
  await caches[0].clear();
  const results = await importBoth(await open(path));
  expect(results.map(({ status }) => status)).toEqual(['already-imported', 'already-imported']);
});

test.each(['after', 'before'])(
  "a held clear outlives another process's set %s it",
  async (order) => {
    const file = { path: tempFile(), writeDelay: '1h' };
    const ours = await start(file);
    await ours.settings.set('token', 'hunter2');
    await ours.cache.flush();
    const theirs = await start(file);
    if (order === 'before') await theirs.settings.set('zoom', 2);
    await ours.cache.clear();
    if (order === 'after') await theirs.settings.set('zoom', 2);
    await theirs.cache.flush();
    await ours.cache.flush();
    expect(everyByte(file.path)).not.toContain('hunter2');
  },
);

test.each([
  ['with another setting', undefined, ['token', 'zoom']],
  ['while an import is due', throws, ['token']],
])('a window resets a token that it has yet to hear of, %s', async (_name, importFrom, names) => {
  const cache = memoryCache({ logger() {} });
  const main = await openSettings(cache, { defaults: {}, importFrom });
  await main.set('zoom', 2);
  const inWindow = await openSettings(await windowCache(cache), { defaults: {} });
  await main.set('token', 'hunter2');
  await inWindow.reset(...names);
  expect(main.get('token')).toBeUndefined();
});

test.each([undefined, 'first'])(
  'a window sets a token to %s, as it last saw it, along with another setting',
  async (token) => {
    const cache = memoryCache();
    const main = await openSettings(cache, { defaults: {} });
    await main.set({ zoom: 2, token });
    const inWindow = await openSettings(await windowCache(cache), { defaults: {} });
    await main.set('token', 'hunter2');
    await inWindow.set({ zoom: 3, token });
    expect(main.value).toEqual({ zoom: 3, token });
  },
);

describe('just after an importElectronStore that is not awaited', () => {
  async function importing() {
    const [file, old] = [{ path: tempFile() }, { path: tempFile() }];
    fs.writeFileSync(old.path, JSON.stringify(OLD));
    return { ...(await start(file)), file, old };
  }

  test.each([
    ['a reset', ({ settings }) => settings.reset('token', 'user'), { theme: 'dark' }],
    ['a clear', ({ cache }) => cache.clear(), {}],
  ])('%s holds', async (_name, logOut, left) => {
    const app = await importing();
    await Promise.all([importElectronStore(app.settings, app.old), logOut(app)]);
    expect(app.settings.value).toEqual(left);
  });

  test('a reset holds though that import fails, and the next start makes it', async () => {
    const { settings, file, old } = await importing();
    const failing = importElectronStore(settings, { ...old, convert: throws });
    await Promise.allSettled([failing, settings.reset('token', 'user')]);
    const next = await start(file);
    await importElectronStore(next.settings, old);
    expect(next.settings.value).toEqual({ theme: 'dark' });
  });
});

test('an import leaves a setting with a typo as it was typed', async () => {
  const file = { path: tempFile(), format: plainJson };
  fs.writeFileSync(file.path, '{ "theme": sepia }');
  await start(file, () => ({ theme: 'dark', zoom: 2 }));
  expect(fs.readFileSync(file.path, 'utf8')).toBe('{ "theme": sepia, "zoom": 2 }');
});

describe("Svelte's store, after another process has reset a field", () => {
  async function staleStore(user, logOut) {
    const file = { path: tempFile() };
    const { settings } = await start(file);
    await settings.set('user', user);
    const store = settingStore(settings, 'user');
    const copies = [];
    store.subscribe((shown) => copies.push(shown));
    await logOut((await start(file)).settings);
    return { settings, store, copy: copies[0] };
  }
  const resetKey = (settings) => settings.reset('user.key');

  test('writes only the bound field, each time', async () => {
    const { settings, store, copy } = await staleStore(OLD.user, resetKey);
    await store.set(Object.assign(copy, { name: 'Bo' }));
    expect(settings.get('user')).toEqual({ name: 'Bo' });
    await store.set(Object.assign(copy, { name: 'Ana' }));
    expect(settings.get('user')).toEqual({ name: 'Ana' });
  });

  test('writes only what an updater has changed', async () => {
    const { settings, store } = await staleStore(OLD.user, resetKey);
    await store.update((user) => ({ ...user, name: 'Bo' }));
    expect(settings.get('user')).toEqual({ name: 'Bo' });
  });

  test('refuses an edit of an array that has changed', async () => {
    const empty = (settings) => settings.set('user.accounts', []);
    const { settings, store, copy } = await staleStore({ accounts: [OLD.user] }, empty);
    copy.accounts[0].name = 'Bo';
    await expect(store.set(copy)).rejects.toMatchObject({ code: 'UPDATE_FAILED' });
    expect(settings.get('user')).toEqual({ accounts: [] });
  });
});

describe('an async update of a missing key', () => {
  const session = { tags: ['session'] };

  test.each([
    ['has resolved', (loggingOut) => loggingOut],
    ['is being saved', () => undefined],
  ])('runs again after a logout that %s', async (_name, wait) => {
    const [cache, response] = [await fileCache(), deferred()];
    const answers = [response.promise, 'nobody'];
    const updating = cache.update('me', async () => answers.shift(), session);
    await nextTask();
    await wait(cache.invalidateByTag('session'));
    response.resolve('Ana');
    await updating;
    expect(await cache.get('me')).toBe('nobody');
  });

  test('runs again in a window that has yet to hear of the logout', async () => {
    const [main, response, started] = [memoryCache(), deferred(), deferred()];
    const answers = [response.promise, 'nobody'];
    const ask = async () => started.resolve() ?? answers.shift();
    const updating = (await windowCache(main)).update('me', ask, session);
    await started.promise.then(nextTask);
    await main.invalidateByTag('session');
    response.resolve('Ana');
    await updating;
    expect(await main.get('me')).toBe('nobody');
  });

  test('ends although its updater makes that removal itself', async () => {
    const cache = await fileCache();
    await cache.update('n', () => cache.invalidateByTag('session').then(() => 1), session);
    expect(await cache.get('n')).toBe(1);
  });
});

test('an item that waits for its cache goes before a logout that waits for it too', async () => {
  const opening = deferred();
  const storage = asStringStorage(opening.promise, { tags: ['session'] });
  const saving = storage.setItem('k', 'hunter2');
  const loggingOut = opening.promise.then((cache) => cache.invalidateByTag('session'));
  opening.resolve(memoryCache());
  await Promise.all([saving, loggingOut]);
  expect(await storage.getItem('k')).toBeNull();
});
