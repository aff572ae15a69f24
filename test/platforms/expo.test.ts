import path from 'node:path';
import { buildSync } from 'esbuild';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { fileSystemSuite } from '../../src/testing/index.js';
import { eventually, root } from '../support/index.js';
import { expoAlias } from './support/expo-alias.js';
import { journalTest } from './support/journal.js';
import { storeTest } from './support/store.js';
import { unreachableFileTests } from './support/unreachable.js';

// Only a bundler can load expo-file-system.
const { outputFiles } = buildSync({
  entryPoints: [path.join(root, 'test/platforms/support/expo-app.ts')],
  alias: expoAlias,
  bundle: true,
  globalName: 'app',
  write: false,
});
const { openCache, openStore, openStoreSync, expoFileSystem, phone } = new Function(
  `${outputFiles[0].text}; return app`,
)();
const FILES = 'file:///data/Experience%20Data/%2540anonymous%252Fnotes/files';

beforeEach(phone.reset);

describe.each([true, false])('with asynchronous methods: %s', (isAsync) => {
  beforeEach(() => {
    phone.isAsync = isAsync;
  });
  fileSystemSuite({ test, fileSystem: expoFileSystem, createFolder: () => `${FILES}/suite` });
});

unreachableFileTests(openCache, () => phone.disk);

test.each([
  [undefined, 'files/cache.json'],
  [{ location: 'temporary' }, 'cache/cache.json'],
  [{ location: 'documents', subdir: 'a b/%41', fileName: '#1?' }, 'files/a b/%41/#1?.json'],
])('%j opens %s, and its path is a URI of that file', async (options, name) => {
  const cache = await openCache(options);
  await cache.put('key', 1);
  const file = `${phone.sandbox}/${name}`;
  expect([...phone.disk.files.keys()].sort()).toEqual([file, `${file}.bak`]);
  expect(decodeURIComponent(new URL(cache.path).pathname)).toBe(file);
  await cache.close();
});

test('caches opened by a URI and by a plain path take turns on the one file', async () => {
  const paths = [`${FILES}/a%20b.json`, `${phone.sandbox}/files//a b.json`];
  const caches = await Promise.all(paths.map((path) => openCache({ path })));
  const count = (cache) => cache.update('count', (count = 0) => count + 1);
  await Promise.all([...caches, ...caches].map(count));
  expect(await caches[0].get('count')).toBe(4);
  await Promise.all(caches.map((cache) => cache.close()));
});

test.each([
  { path: 'cache.json' },
  { path: 'content://media/1' },
  { path: 'file://host/cache.json' },
  { path: `${FILES}/100%.json` },
  { path: `${FILES}/%2E%2E/cache.json` },
  { fileName: '\ud800' },
])('refuses %j', async (options) => {
  await expect(openCache(options)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test.each(['inactive', 'background'])('saves delayed writes when the app is %s', async (state) => {
  const cache = await openCache({ writeDelay: '1h' });
  await cache.put('draft', 'text');
  expect(phone.disk.files.size).toBe(0);
  phone.setAppState(state);
  const file = `${phone.sandbox}/files/cache.json`;
  await vi.waitFor(() => expect(Buffer.from(phone.disk.read(file)).includes('draft')).toBe(true), {
    timeout: 60_000,
  });
  await cache.close();
  expect(phone.listeners.size).toBe(0);
});

test('a file that is opened again and again has one AppState listener', async () => {
  const caches = [];
  for (let run = 0; run < 3; run++) caches.push(await openCache({ writeDelay: '1h' }));
  expect(phone.listeners.size).toBe(1);
  await caches.shift().close();
  await caches[1].put('draft', 'text');
  phone.setAppState('background');
  const file = `${phone.sandbox}/files/cache.json`;
  await eventually(() => expect(Buffer.from(phone.disk.read(file)).toString()).toContain('draft'));
  for (const cache of caches) await cache.close();
  expect(phone.listeners.size).toBe(0);
});

test("is suspended inside the app's own listener, though that was registered first", () => {
  const seen = [];
  const listener = () => seen.push(expoFileSystem.isSuspended());
  phone.listeners.add(listener);
  for (const state of ['inactive', 'background', 'active', 'unknown']) phone.setAppState(state);
  phone.listeners.delete(listener);
  expect(seen).toEqual([true, true, false, false]);
});

test('an append that is cut short rejects, and leaves no handle open', async () => {
  const path = `${FILES}/cache.json.journal`;
  await expoFileSystem.write(path, Buffer.from('one'));
  phone.room = 2;
  await expect(expoFileSystem.append(path, Buffer.from('two'), 3)).rejects.toThrow('instead of 6');
  expect(phone.openHandles).toBe(0);
});

test.each([
  ['isLocked', /\.json/],
  ['isLocked', /^/],
  ['isHidden', /\.json/],
  ['isHidden', /folder\//],
  ['isHidden', /folder/],
  ['isHidden', /^/],
])('readSync throws for a file out of reach: %s %s', async (rule, pattern) => {
  const path = `${FILES}/folder/settings.json`;
  await expoFileSystem.write(path, Buffer.from('{}'));
  phone.disk[rule] = (path) => pattern.test(path);
  expect(() => expoFileSystem.readSync(path)).toThrow();
});

test("a fresh install opens where no path may end in a dot, as in Expo's mock for Jest", async () => {
  const { isHidden } = phone.disk;
  phone.disk.isHidden = (path) => path.endsWith('/.') || isHidden(path);
  expect(await expoFileSystem.read(`${FILES}/fresh.json`)).toBeUndefined();
});

test('a journal that was missing, and is now out of reach, is not taken for missing', async () => {
  const path = `${FILES}/other.json.journal`;
  expect(await expoFileSystem.stat(path)).toBeUndefined();
  await expoFileSystem.write(path, Buffer.from('one'));
  phone.disk.isHidden = (path) => path.endsWith('.journal');
  await expect(expoFileSystem.stat(path)).rejects.toThrow('out of reach');
});

journalTest(openCache, () => phone.disk);

test.each([false, true])(
  "does not delay a write from the app's own listener, with journal: %s",
  async (journal) => {
    let saving = null;
    const listener = () => {
      saving = cache.put('first', 1).then(async () => {
        await new Promise((resolve) => setTimeout(resolve));
        await cache.put('later', 2);
      });
    };
    phone.listeners.add(listener);
    const cache = await openCache({ writeDelay: '1h', journal });
    phone.setAppState('background');
    phone.listeners.delete(listener);
    await saving;
    const saved = () => [...phone.disk.files].filter(([path]) => !/\.(tmp|bak)$/.test(path));
    await eventually(() =>
      expect(Buffer.concat(saved().map(([, bytes]) => bytes)).toString()).toMatch(/first.*later/s),
    );
    await cache.close();
  },
);

storeTest(openStore);
storeTest(openStoreSync);
