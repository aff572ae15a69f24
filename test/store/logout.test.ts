import fs from 'node:fs';
import { expect, test } from 'vitest';
import * as core from '../../src/core.js';
import { nodeFileSystem } from '../../src/index.js';
import { deferred } from '../support/index.js';
import { cipherWith, closeAfterTest, defaults, session, storeFolder, withCode } from './support.js';

async function logIn(store) {
  await store.settings.set('theme', 'dark');
  await store.secrets.put('token', 'T0KEN', session);
  await store.secrets.put('device', 'D3VICE');
  await store.cache.put('me', 'Ana', session);
  await store.cache.put('news', 'Hello');
  return store;
}

/** A store whose commits go through `beforeCommit`, with the name of their file. */
function watchedStore({ directory }, beforeCommit) {
  const fileSystem = {
    ...nodeFileSystem,
    async rename(from, to, lock) {
      await beforeCommit(to.slice(directory.length + 1));
      return nodeFileSystem.rename(from, to, lock);
    },
  };
  const options = { directory, fileSystem, cipher: cipherWith(1), settings: { defaults } };
  return closeAfterTest(core.openStoreSync(options));
}

test.each([{}, { writeDelay: '1h' }, { journal: true }])(
  'a logout takes the tagged data and secrets from every file, and counts them (%o)',
  async (options) => {
    const folder = storeFolder();
    const store = await logIn(folder.open({ cache: options, secrets: options }));
    await store.flush();
    expect(await store.invalidateByTag('session')).toBe(2);
    expect([...folder.holding('Ana'), ...folder.holding('"token"')]).toEqual([]);
    expect(await store.cache.keys()).toEqual(['news']);
    expect(await store.secrets.keys()).toEqual(['device']);
    expect(store.settings.get('theme')).toBe('dark');
  },
);

test('both parts stop showing the data, and drop their fetches, at the call', async () => {
  const store = await logIn(storeFolder().open());
  const [started, answer] = [deferred(), deferred()];
  const fetcher = () => started.resolve() ?? answer.promise;
  const fetching = store.secrets.getOrFetch('refresh', fetcher, session);
  await started.promise;
  const logout = store.invalidateByTag('session');
  expect([store.cache.getSync('me'), store.secrets.getSync('token')]).toEqual([
    undefined,
    undefined,
  ]);
  answer.resolve('late');
  expect(await store.secrets.get('token')).toBeUndefined();
  await Promise.all([logout, fetching]);
  expect(await store.secrets.keys()).toEqual(['device']);
});

test('a login right after an unawaited logout is kept', async () => {
  const store = await logIn(storeFolder().open());
  await Promise.all([store.invalidateByTag('session'), store.secrets.put('token', 'new', session)]);
  expect(await store.secrets.get('token')).toBe('new');
});

test('the cache is on disk before the secrets are touched', async () => {
  const folder = storeFolder();
  await (await logIn(folder.open())).close();
  const seen = [];
  const store = watchedStore(folder, async (name) => {
    // However slow the cache's commit is.
    for (let task = 0; name === 'cache.json' && task < 2000; task++)
      await new Promise(setImmediate);
    seen.push(name);
  });
  await store.invalidateByTag('session');
  expect(seen).toEqual(['cache.json', 'secrets.json']);
});

test.each([
  ['cache.json', 'secrets', 'token'],
  ['secrets.json', 'cache', 'me'],
])('if %s fails, the other part still goes, and the call rejects', async (failing, part, key) => {
  const folder = storeFolder();
  await (await logIn(folder.open())).close();
  const store = watchedStore(folder, (name) => {
    if (name === failing) throw new Error('the disk failed');
  });
  await expect(store.invalidateByTag('session')).rejects.toMatchObject(withCode('WRITE_FAILED'));
  expect(folder.json(`${part}.json`).entries).not.toHaveProperty(key);
});

test('it deletes the kept copies of damaged data and secrets, but not of the settings', async () => {
  const folder = storeFolder();
  await (await logIn(folder.open())).close();
  for (const name of ['settings.json', 'cache.json', 'secrets.json']) {
    folder.write(name, `{{{${folder.text(name).slice(0, -5)}`);
  }
  const store = folder.open();
  await store.settings.set('theme', 'sepia');
  await store.invalidateByTag('session');
  const kept = fs.readdirSync(folder.directory).filter((name) => name.includes('corrupt'));
  expect(kept).toEqual([expect.stringMatching(/^settings\.json\.corrupt/)]);
  expect(folder.holding('Ana')).toEqual([]);
});

test('with no cipher, no secret is written, and a logout still works', async () => {
  const folder = storeFolder();
  await (await logIn(folder.open())).close();
  const store = folder.open({ cipher: undefined });
  const unavailable = withCode('ENCRYPTION_UNAVAILABLE');
  await expect(store.secrets.put('other', 'PLA1N')).rejects.toMatchObject(unavailable);
  await expect(store.secrets.update('third', () => 'PLA1N')).rejects.toMatchObject(unavailable);
  expect(await store.secrets.getOrFetch('fourth', () => 'PLA1N')).toBe('PLA1N');
  await expect(store.secrets.get('token')).rejects.toMatchObject(unavailable);
  expect(await store.invalidateByTag('session')).toBe(2);
  expect(folder.holding('PLA1N')).toEqual([]);
});

test('if the key is gone for good, logging out and in again recovers', async () => {
  const folder = storeFolder();
  await (await logIn(folder.open())).close();
  const store = folder.open({ cipher: cipherWith(2) });
  await expect(store.secrets.get('token')).rejects.toMatchObject(withCode('DECRYPT_FAILED'));
  await store.invalidateByTag('session');
  expect(await store.secrets.get('token')).toBeUndefined();
  await store.secrets.put('token', 'new', session);
  expect(await store.secrets.get('token')).toBe('new');
});

test("the cache's clear leaves the settings, and the store's takes everything", async () => {
  const folder = storeFolder();
  const store = await logIn(folder.open());
  await store.cache.clear();
  expect(store.settings.get('theme')).toBe('dark');
  const clearing = store.clear();
  expect(store.settings.value).toEqual(defaults);
  await clearing;
  expect(['dark', 'device', 'Hello'].flatMap(folder.holding)).toEqual([]);
});

test('a close right after an unawaited logout waits for it', async () => {
  const folder = storeFolder();
  const store = await logIn(folder.open());
  const logout = store.invalidateByTag('session');
  await store.close();
  expect(folder.holding('"token"')).toEqual([]);
  expect(await logout).toBe(2);
});
