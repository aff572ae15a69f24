import fs from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as core from '../../src/core.js';
import { nodeFileSystem, openStore, openStoreSync, withLogging } from '../../src/index.js';
import { testClock } from '../support/index.js';
import { closeAfterTest, defaults, session, storeFolder, withCode } from './support.js';

describe.each(['open', 'openAsync'])('%s', (opener) => {
  test('each part has a file of its own, and outlasts a restart', async () => {
    const folder = storeFolder();
    const first = await folder[opener]();
    await first.settings.set('window.width', 1000);
    await first.secrets.put('token', 'T0KEN', session);
    await first.cache.put('me', 'Ana', session);
    await first.close();
    expect(folder.json('settings.json')).toEqual({ window: { width: 1000 } });
    expect(folder.holding('Ana')).toEqual(['cache.json', 'cache.json.bak']);
    expect(folder.holding('T0KEN')).toEqual([]);

    const second = await folder[opener]();
    expect(second.settings.get('window')).toEqual({ width: 1000, height: 600 });
    expect(await second.secrets.get('token')).toBe('T0KEN');
    expect(await second.cache.get('me')).toBe('Ana');
    expect(folder.logger.messages).toEqual([]);
  });

  test('expired data and secrets are purged, unless that is turned off', async () => {
    const [folder, clock] = [storeFolder(), testClock()];
    const first = await folder[opener]({ cache: { clock }, secrets: { clock } });
    await first.cache.put('old', 1, { ttl: '1m' });
    await first.secrets.put('old', 1, { ttl: '1m' });
    await first.close();
    clock.advance(60_000);
    const keys = () =>
      ['cache.json', 'secrets.json'].map((name) => Object.keys(folder.json(name).entries));
    await (
      await folder[opener]({ cache: { clock, purgeOnOpen: false }, secrets: { clock } })
    ).close();
    expect(keys()).toEqual([['old'], []]);
    await (await folder[opener]({ cache: { clock }, secrets: { clock } })).close();
    expect(keys()).toEqual([[], []]);
  });
});

test('a write purges once an hour has passed', async () => {
  const [folder, clock] = [storeFolder(), testClock()];
  const store = folder.open({ cache: { clock } });
  await store.cache.put('old', 1, { ttl: '1m' });
  clock.advance(3_600_000);
  await store.cache.put('new', 1);
  await store.flush();
  expect(Object.keys(folder.json('cache.json').entries)).toEqual(['new']);
});

test('a fetch times out after a minute', async () => {
  const store = storeFolder().open();
  await store.flush();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  let outcome: unknown;
  const started = new Promise((resolve) => {
    const fetcher = () => new Promise(() => resolve());
    store.cache.safe.getOrFetch('a', fetcher).then(({ error }) => {
      outcome = error.code;
    });
  });
  await started;
  await vi.advanceTimersByTimeAsync(59_999);
  expect(outcome).toBeUndefined();
  await vi.advanceTimersByTimeAsync(1);
  expect(outcome).toBe('FETCH_TIMEOUT');
});

test('where there is a first screen, only the settings are read until the app has started', async () => {
  const folder = storeFolder();
  const first = folder.open();
  await first.cache.put('old', 1, { ttl: 0 });
  await first.secrets.put('token', 1);
  await first.close();

  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const read = new Set();
  const noting = (method) => (file) => read.add(file) && nodeFileSystem[method](file);
  const fileSystem = { ...nodeFileSystem, read: noting('read'), readSync: noting('readSync') };
  const { directory } = folder;
  const store = closeAfterTest(
    core.openStoreSync({ directory, fileSystem, settings: { defaults } }),
  );
  await store.settings.set('theme', 'dark');
  expect([...read].filter((file) => /(cache|secrets)\.json$/.test(file))).toEqual([]);
  await vi.advanceTimersByTimeAsync(2000);
  await store.cache.flush();
  expect(folder.json('cache.json').entries).toEqual({});
});

test('a store needs no settings', async () => {
  const store = storeFolder().open({ settings: undefined });
  await store.cache.put('a', 1);
  expect(store.settings.value).toEqual({});
});

test('a subdir lies inside the directory', () => {
  const folder = storeFolder();
  expect(folder.open({ subdir: 'users/42' }).settings.path).toBe(
    folder.at('users/42/settings.json'),
  );
});

test('every option of every part works, all together', async () => {
  const folder = storeFolder();
  const ofFile = {
    enableRecovery: false,
    writeDelay: '1h',
    watch: false,
    lockTimeout: '1s',
    readOnly: false,
    clock: testClock(),
    instrumenter() {},
  };
  const ofCache = {
    ...ofFile,
    journal: true,
    purgeOnOpen: true,
    purgeInterval: '1m',
    fetchTimeout: '1s',
    defaultCodec: core.jsonCodec,
    defaultTtl: '1d',
    ttlPolicy: () => undefined,
    deleteCorruptedEntries: false,
    maxEntries: 5,
    maxBytes: 10_000,
    decorators: [withLogging(() => {})],
  };
  const options = {
    settings: {
      ...ofFile,
      defaults,
      version: 1,
      migrations: { 1: (old) => old },
      allowNewerVersion: false,
      importFrom: () => ({ theme: 'dark' }),
    },
    cache: ofCache,
    secrets: { ...ofCache, oldCiphers: [], allowPlaintext: false },
  };
  const first = folder.open(options);
  await first.settings.imported;
  await Promise.all([first.cache.put('a', 1), first.secrets.put('b', 2), first.close()]);
  const { settings, cache, secrets } = folder.open(options);
  expect([settings.get('theme'), await cache.get('a'), await secrets.get('b')]).toEqual([
    'dark',
    1,
    2,
  ]);
  expect(folder.logger.messages).toEqual([]);
});

test.each([
  [{ defaults }, '"defaults"'],
  [{ fileName: 'prefs' }, '"fileName"'],
  [{ encryptionKey: 'secret' }, '"encryptionKey"'],
  [{ settings: { defaults, journal: true } }, '"journal" in settings'],
  [{ settings: { defaults, key: 'prefs' } }, '"key" in settings'],
  [{ settings: { defaults, decorators: [] } }, '"decorators" in settings'],
  [{ settings: {} }, 'defaults'],
  [{ cache: { format: core.plainJson } }, '"format" in cache'],
  [{ cache: { defaultTTL: '1h' } }, '"defaultTTL" in cache'],
  [{ cache: { writeDelay: 'soon' } }, 'writeDelay'],
  [{ secrets: { cipher: {} } }, '"cipher" in secrets'],
  [{ secrets: true }, 'secrets'],
  [{ cipher: 'key' }, 'cipher'],
  [{ subdir: '../other' }, 'subdir'],
  [{ directory: undefined }, 'appName or directory'],
])('%j is refused by name, and no file is made', async (options, name) => {
  const { directory } = storeFolder();
  const refusal = { code: 'INVALID_OPTION', message: expect.stringContaining(name) };
  expect(() => openStoreSync({ directory, ...options })).toThrow(expect.objectContaining(refusal));
  await expect(openStore({ directory, ...options })).rejects.toMatchObject(refusal);
  expect(fs.readdirSync(directory)).toEqual([]);
});

test('close ends every part', async () => {
  const store = storeFolder().open();
  await store.close();
  await store.close();
  const calls = [
    store.settings.set('theme', 'dark'),
    store.cache.get('a'),
    store.secrets.get('a'),
    store.invalidateByTag('session'),
  ];
  for (const call of calls) await expect(call).rejects.toMatchObject(withCode('CLOSED'));
});
