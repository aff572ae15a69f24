// localStorage on a stand-in. test/runtimes and test/browsers have the real ones, with their locks.
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { jsonEqual } from '../../src/base/json.js';
import { changesBetween, withChanges } from '../../src/platforms/browser/local-storage/changes.js';
import { eventually, fixture, readJson, root, testLogger } from '../support/index.js';
import { expoAlias } from './support/expo-alias.js';
import { fakeLocalStorage } from './support/local-storage.js';
import { storeTest } from './support/store.js';

const FILE = 'typed-cache-json:/support/cache.json';
const defaults = { theme: 'light', window: { width: 1, height: 1 } };

/** Returns a function that loads an entry point anew, among these globals. */
function loaderOf(entry) {
  const { outputFiles } = buildSync({
    entryPoints: [`${root}/src/platforms/${entry}.ts`],
    alias: expoAlias,
    bundle: true,
    globalName: 'entry',
    write: false,
  });
  return (globals = {}) =>
    new Function(...Object.keys(globals), `${outputFiles[0].text}; return entry`)(
      ...Object.values(globals),
    );
}
const loadBrowser = loaderOf('browser/index');

function page(localStorage, load = loadBrowser) {
  const window = new EventTarget();
  const entry = load({ window, document: new EventTarget(), localStorage });
  return { ...entry, send: (type) => window.dispatchEvent(new Event(type)) };
}

/** Runs `change` in a page that is being left and has not heard of `meanwhile`, another tab's work. */
async function leaveDuring(meanwhile, change, options = () => ({})) {
  const [shared, stale] = [fakeLocalStorage(), fakeLocalStorage()];
  const open = (tab) => tab.openSettingsSync({ defaults, ...options(tab) });
  const other = open(page(shared));
  await other.set('window.width', 2);
  for (const item of shared.items) stale.items.set(...item);
  const tab = page(stale);
  const leaving = open(tab);
  tab.send('pagehide');
  await Promise.all([meanwhile(other), change(leaving)]);
  for (const item of stale.items) if (item[0].includes('changes-')) shared.items.set(...item);
  return { settings: open(page(shared)), shared };
}

test('a file is one item of readable text, with no backup beside it', async () => {
  const storage = fakeLocalStorage();
  const cache = page(storage).openCacheSync();
  for (const name of ['Ana', 'é😀']) await cache.put('name', name);
  expect([...storage.items.keys()]).toEqual([FILE]);
  expect(storage.getItem(FILE)).toMatch(/\n"name":\{.*"payload":"é😀"/);
});

test.each(['a.bak', 'a.tmp', 'changes-1-a'])('a cache named %s is stored', async (fileName) => {
  const storage = fakeLocalStorage();
  await page(storage).openCacheSync({ fileName }).put('a', 1);
  expect(page(storage).openCacheSync({ fileName }).getSync('a')).toBe(1);
});

test('an edit by hand shows with watch', async () => {
  const storage = fakeLocalStorage();
  const tab = page(storage);
  const settings = tab.openSettingsSync({ defaults, watch: true });
  await settings.set('theme', 'dark');
  storage.setItem(FILE, storage.getItem(FILE).replace('dark', 'blue'));
  tab.send('storage');
  await eventually(() => expect(settings.get('theme')).toBe('blue'));
});

test('a line that was damaged by hand costs only its entry', async () => {
  const storage = fakeLocalStorage();
  await page(storage)
    .openCacheSync()
    .putMany(Object.entries({ a: 1, b: 'two', c: 3 }));
  storage.setItem(FILE, storage.getItem(FILE).replace('"two"', '"two'));
  const cache = page(storage).openCacheSync({ logger: testLogger() });
  expect(await cache.keys()).toEqual(['a', 'c']);
});

describe('at the quota', () => {
  async function full() {
    const storage = fakeLocalStorage();
    const tab = page(storage);
    const cache = tab.openCacheSync();
    await cache.put('large', 'a'.repeat(1000));
    storage.quota = FILE.length + storage.getItem(FILE).length;
    return { storage, tab, cache };
  }

  test('a write is refused with the cause, and changes nothing', async () => {
    const { storage, cache } = await full();
    const before = new Map(storage.items);
    await expect(cache.put('more', 1)).rejects.toMatchObject({
      code: 'WRITE_FAILED',
      message: expect.stringContaining('localStorage is full'),
      cause: { name: 'QuotaExceededError' },
    });
    expect(storage.items).toEqual(before);
  });

  test('a removal makes room', async () => {
    const { cache } = await full();
    await cache.remove('large');
    await expect(cache.put('more', 1)).resolves.toBeUndefined();
  });

  test('a page that is being left replaces the file, with no room for its changes', async () => {
    const { storage, tab, cache } = await full();
    tab.send('pagehide');
    await cache.put('large', 'b'.repeat(1000));
    expect(page(storage).openCacheSync().getSync('large')[0]).toBe('b');
  });

  test('changes give up their room to the file, and get it back if that fails', async () => {
    const { storage, tab, cache } = await full();
    storage.quota += 1400;
    tab.send('pagehide');
    await cache.put('left', 'b'.repeat(1000));
    await expect(cache.put('more', 'c'.repeat(1000))).rejects.toThrow('is full');
    const next = page(storage).openCacheSync();
    await next.put('small', 1);
    expect(await next.keys()).toEqual(['large', 'left', 'small']);
    expect([...storage.items.keys()]).toEqual([FILE]);
  });
});

describe('a page that is being left', () => {
  test.each([
    ['a cache file', undefined],
    ['a plain file', (tab) => ({ format: tab.plainJson })],
  ])("keeps another tab's change to another setting, in %s", async (_name, options) => {
    const { settings } = await leaveDuring(
      (other) => other.set('window.height', 3),
      (own) => Promise.all([own.set('theme', 'dark'), own.reset('window.width')]),
      options,
    );
    expect(settings.value).toEqual({ theme: 'dark', window: { width: 1, height: 3 } });
  });

  test('does not replace a plain file that has a comment', async () => {
    const storage = fakeLocalStorage();
    const text = '{ "theme": "light" } // mine';
    storage.setItem(FILE, text);
    const tab = page(storage);
    const settings = tab.openSettingsSync({ defaults, format: tab.plainJson });
    tab.send('pagehide');
    await settings.set('theme', 'dark');
    expect(storage.getItem(FILE)).toBe(text);
    const next = page(storage);
    expect(next.openSettingsSync({ defaults, format: next.plainJson }).get('theme')).toBe('dark');
  });

  test.each(['"a": one', '"id": 1234567890123456789', '"a": 1, "a": 2', "a: 'b'"])(
    'keeps the text of %s in a plain file',
    async (typed) => {
      const storage = fakeLocalStorage();
      storage.setItem(FILE, `{ ${typed} } // mine`);
      const tab = page(storage);
      const settings = tab.openSettingsSync({ defaults, format: tab.plainJson, logger() {} });
      tab.send('pagehide');
      await settings.set('theme', 'dark');
      const next = page(storage);
      await next.openSettingsSync({ defaults, format: next.plainJson, logger() {} }).set('z', 1);
      expect(storage.getItem(FILE)).toBe(`{ ${typed}, "theme": "dark", "z": 1 } // mine`);
    },
  );

  test.each([
    ['another setting', (settings) => settings.set('z', 1), '{ "a": one, "b": 2, "z": 1 }'],
    ['that setting', (settings) => settings.set('a', 1), '{ "a": 1, "b": 2 }'],
    ['a reset', (settings) => settings.reset('a'), '{ "b": 2 }'],
  ])("undoes no other tab's change beside a typo, with %s", async (_name, change, text) => {
    const storage = fakeLocalStorage();
    storage.setItem(FILE, '{ "a": one, "b": 1 }');
    const tab = page(storage);
    const settings = tab.openSettingsSync({ defaults, format: tab.plainJson, logger() {} });
    tab.send('pagehide');
    await change(settings);
    storage.setItem(FILE, '{ "a": one, "b": 2 }');
    const next = page(storage);
    next.openSettingsSync({ defaults, format: next.plainJson, logger() {} });
    await eventually(() => expect(storage.getItem(FILE)).toBe(text));
  });

  test('keeps its change to a group of settings that another tab has reset', async () => {
    const { settings } = await leaveDuring(
      (other) => other.reset('window.width'),
      (own) => own.set('window.height', 3),
    );
    expect(settings.get('window')).toEqual({ width: 1, height: 3 });
  });

  test('never mixes two values of one entry', async () => {
    const { settings } = await leaveDuring(
      (other) => other.cache.put('user', { name: 'Ana' }),
      (own) => own.cache.put('user', { id: 2 }),
    );
    expect(settings.cache.getSync('user')).toEqual({ id: 2 });
  });

  test('does not bring back a part of what another tab has cleared', async () => {
    const { settings } = await leaveDuring(
      (other) => other.cache.clear(),
      (own) => own.set('theme', 'dark'),
    );
    expect(await settings.cache.keys()).toEqual([]);
  });

  test('takes __proto__ as an ordinary key', async () => {
    const { settings } = await leaveDuring(
      () => {},
      (own) => own.cache.put('__proto__', 1),
    );
    expect(settings.cache.getSync('__proto__')).toBe(1);
  });

  test('has its changes taken in by the next page, with no trace of what it removed', async () => {
    const { shared } = await leaveDuring(
      (other) => other.cache.put('kept', 1),
      (own) => own.cache.clear(),
    );
    await eventually(() => expect([...shared.items.keys()]).toEqual([FILE]));
    expect(shared.getItem(FILE)).toMatch(/^\{.*\{\n"kept":.*\n\},"tagIndex"/);
  });

  test('has several writes made in order, on a file that is not there yet', async () => {
    const storage = fakeLocalStorage();
    const tab = page(storage);
    const cache = tab.openCacheSync();
    tab.send('pagehide');
    for (let count = 1; count <= 12; count++) await cache.put('count', count);
    expect(page(storage).openCacheSync().getSync('count')).toBe(12);
  });

  test('replaces the file again once it is back', async () => {
    const storage = fakeLocalStorage();
    const tab = page(storage);
    const cache = tab.openCacheSync();
    tab.send('pagehide');
    tab.send('pageshow');
    await cache.put('a', 1);
    expect([...storage.items.keys()]).toEqual([FILE]);
  });
});

describe('the items of the fixture', () => {
  const items = Object.entries(readJson(fixture('local-storage-1.json')));
  const isList = ([key]) => key.includes(':changes-');
  const formats = [
    ['a cache file', () => ({})],
    ['a plain file', (tab) => ({ fileName: 'plain.json', format: tab.plainJson })],
  ];

  function pageWith(stored) {
    const storage = fakeLocalStorage();
    for (const item of stored) storage.setItem(...item);
    return page(storage);
  }

  test.each(formats)('open as %s', (_name, options) => {
    const tab = pageWith(items.filter((item) => !isList(item)));
    expect(tab.openSettingsSync({ defaults, version: 2, ...options(tab) }).export()).toEqual({
      version: 2,
      values: { theme: 'dark', window: { width: 2 }, user: { name: 'Zoë', token: 'T' } },
    });
  });

  test.each(formats)("open as %s with a leaving page's changes", (_name, options) => {
    const tab = pageWith(items);
    expect(tab.openSettingsSync({ defaults, version: 2, ...options(tab) }).export()).toEqual({
      version: 2,
      values: { theme: 'dark', window: { width: 2, height: 4 }, panel: { tabs: ['a'] } },
    });
  });

  test('hold the entries that the page kept, replaced and removed', () => {
    const cache = pageWith(items).openCacheSync();
    const values = ['kept', 'replaced', 'removed'].map((key) => cache.getSync(key));
    expect(values).toEqual(['é😀', { b: 2 }, undefined]);
  });

  test('hold bytes that are not text', async () => {
    const bytes = await pageWith(items).localStorageFileSystem.read('/support/bytes.bin');
    expect([...bytes]).toEqual([0, 1, 127, 128, 239, 255]);
  });

  test('include the very lists that a leaving page stores', async () => {
    const storage = fakeLocalStorage();
    for (const item of items) if (!isList(item)) storage.setItem(...item);
    const tab = page(storage);
    const options = { defaults, version: 2, clock: () => 1_800_000_000_000 };
    const settings = tab.openSettingsSync(options);
    tab.send('pagehide');
    await settings.set({ window: { height: 3 }, panel: { tabs: ['a'] }, user: undefined });
    expect([...storage.items].find(isList)[1]).toBe(items.find(isList)[1]);
  });
});

test('the changes between any two files turn the one into the other', () => {
  const key = fc.constantFrom('a', 'b', 'entries', 'pinned', '__proto__');
  const { file } = fc.letrec((tie) => ({
    file: fc.array(fc.tuple(key, tie('value')), { maxLength: 3 }).map(Object.fromEntries),
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(null, 0, true, [], [{}]),
      tie('file'),
      tie('file'),
    ),
  }));
  const texts = file.map((value) => JSON.stringify(value));
  fc.assert(
    fc.property(texts, texts, (before, after) => {
      const changed = withChanges(before, [changesBetween(before, after)]);
      return jsonEqual(JSON.parse(changed), JSON.parse(after));
    }),
    { seed: 1, numRuns: 5000 },
  );
});

describe('without localStorage', () => {
  test('a server starts on the defaults, and takes writes', async () => {
    const settings = loadBrowser().openSettingsSync({ defaults });
    expect(settings.value).toEqual(defaults);
    await expect(settings.set('theme', 'dark')).resolves.toBeUndefined();
  });

  test('a page that is denied it starts on the defaults, and is refused writes', async () => {
    const settings = page(null).openSettingsSync({ defaults });
    await expect(settings.set('theme', 'dark')).rejects.toMatchObject({
      code: 'WRITE_FAILED',
      message: expect.stringContaining('denies'),
    });
    expect(settings.value).toEqual(defaults);
  });

  test('React Native is not taken for a server', () => {
    expect(() => loadBrowser({ window: {} }).openCacheSync()).toThrow('Only a page');
  });
});

test('a synchronous opener refuses the origin private file system', () => {
  const { openCacheSync, browserFileSystem } = page(fakeLocalStorage());
  expect(() => openCacheSync({ fileSystem: browserFileSystem })).toThrow('Else use openCache');
});

describe('/expo', () => {
  const [loadAny, loadNative, loadWeb] = ['index', 'native', 'web'].map((name) =>
    loaderOf(`expo/${name}`),
  );

  test('has the same exports on every platform', () => {
    const names = (load) => Object.keys(load()).sort();
    expect(names(loadNative)).toEqual(names(loadAny));
    expect(names(loadWeb)).toEqual(names(loadAny));
  });

  test('opens one file with all three openers on the web', async () => {
    const storage = fakeLocalStorage();
    await (await page(storage, loadWeb).openCache()).put('a', 1);
    expect(page(storage, loadWeb).openCacheSync().getSync('a')).toBe(1);
    expect(page(storage, loadWeb).openSettingsSync({ defaults }).cache.getSync('a')).toBe(1);
  });

  test.each([
    ['web', /^\/support/],
    ['ios', /^file:/],
    [undefined, /^file:/],
  ])('with no export condition, follows EXPO_OS=%s', (EXPO_OS, path) => {
    expect(loadAny({ process: { env: { EXPO_OS } } }).openCacheSync().path).toMatch(path);
  });
});

describe('in a page', () => {
  const storage = fakeLocalStorage();
  storeTest((options) => page(storage).openStoreSync(options));
});
