import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MemoryCacheBackend, openSettings, withEncryption } from '../../src/index.js';
import { KeyvCacheBackend } from '../../src/integrations/keyv/index.js';
import { createRefStore } from '../../src/integrations/shared/ref-store.js';
import {
  deferred,
  fileCache,
  memoryCache,
  tempFile,
  testClock,
  testLogger,
} from '../support/index.js';
import { manualFetcher, offline } from './support/fetchers.js';
import { openOn, sharedDisk } from './support/shared-disk.js';

const session = { tags: ['session'] };
const slowCipher = { encrypt: (text) => tick(text), decrypt: (text) => tick(text) };
const onFile = (options, process = sharedDisk().process()) =>
  memoryCache({ ...options, backend: openOn(process).backend });

describe.each([
  ['in memory', memoryCache],
  ['on a file', onFile],
  ['encrypted', (options) => onFile({ ...options, decorators: [withEncryption(slowCipher)] })],
  ['on Keyv', (options) => memoryCache({ ...options, backend: new KeyvCacheBackend(new Map()) })],
])('%s', (_name, open) => {
  test('a hit gains its tags, and keeps its others and its times', async () => {
    const clock = testClock();
    const cache = open({ clock });
    await cache.put('me', 'Ana', { ttl: '1h', tags: ['old'] });
    const { value: before } = await cache.safe.get('me');
    clock.advance(1000);
    const hit = await cache.safe.getOrFetch('me', offline, { ...session, ttl: '9h' });
    expect(hit.value).toEqual({ ...before, tags: ['old', 'session'] });
    expect(await cache.safe.get('me')).toEqual(hit);
  });

  test.each([0, 1, 2, 3, 5])('a logout %i turns after the call takes the entry', async (turns) => {
    const cache = open();
    await cache.put('me', 'Ana');
    const hit = cache.getOrFetch('me', offline, session);
    for (let turn = 0; turn < turns; turn++) await tick();
    expect(await cache.invalidateByTag('session')).toBe(1);
    expect(await cache.has('me')).toBe(false);
    expect(await hit).toBe('Ana');
    expect(await cache.has('me')).toBe(false);
  });

  test.each([0, 1, 2, 3, 5])('an expiry %i turns after the call ends the entry', async (turns) => {
    const cache = open();
    await cache.put('me', 'Ana');
    const hit = cache.getOrFetch('me', offline, session);
    for (let turn = 0; turn < turns; turn++) await tick();
    expect(await cache.expireByTag('session')).toBe(1);
    expect(await hit).toBe('Ana');
    expect(await cache.has('me')).toBe(false);
  });

  test('a removal right after the call is not undone', async () => {
    const cache = open();
    await cache.put('me', 'Ana');
    await Promise.all([cache.getOrFetch('me', offline, session), cache.remove('me')]);
    expect(await cache.has('me')).toBe(false);
  });

  test('an update right after the call keeps the tags, and a put replaces them', async () => {
    const cache = open();
    await cache.putMany(Object.entries({ updated: 1, replaced: 1 }));
    await Promise.all([
      cache.getOrFetchMany(['updated', 'replaced'], offline, session),
      cache.update('updated', (count) => count + 1),
      cache.put('replaced', 2),
    ]);
    expect(await cache.keysByTag('session')).toEqual(['updated']);
  });

  test('a stale hit gains its tags, and its refresh is still stored', async () => {
    const cache = open({ clock: testClock() });
    const options = { ...session, staleWhileRevalidate: '1h' };
    await cache.put('me', 'Ana', { ttl: 0, staleWhileRevalidate: '1h' });
    const slow = manualFetcher();
    await cache.getOrFetch('me', slow.fetcher, options);
    const { value: stale } = await cache.safe.get('me', { allowExpired: true });
    expect(stale.tags).toEqual(['session']);
    slow.resolve('Bo');
    await vi.waitFor(async () => expect(await cache.get('me')).toBe('Bo'), { interval: 1 });
  });

  test('a fetched value has the tags of a caller who joined', async () => {
    const cache = open();
    const slow = manualFetcher();
    const first = cache.getOrFetch('me', slow.fetcher, { tags: ['people'] });
    await slow.started;
    const second = cache.getOrFetch('me', offline, session);
    slow.resolve('Ana');
    await Promise.all([first, second]);
    expect((await cache.safe.get('me')).value.tags).toEqual(['people', 'session']);
  });

  test('an async update that crosses a logout keeps the tags that it began with', async () => {
    const cache = open();
    await cache.put('recent', ['old'], session);
    const [started, gate] = [deferred(), deferred()];
    const updating = cache.update('recent', async (files = []) => {
      started.resolve();
      await gate.promise;
      return [...files, 'new'];
    });
    await started.promise;
    await cache.invalidateByTag('session');
    gate.resolve();
    expect(await updating).toEqual(['new']);
    expect(await cache.keysByTag('session')).toEqual(['recent']);
  });
});

test.each([
  ['a ref', (cache, options) => cache.ref('me', options).getOrFetch(() => 1)],
  ['memoize', (cache, options) => cache.memoize('me', () => 1, options)()],
  [
    'a binding',
    (cache, options) => {
      const ref = cache.ref('me', options);
      return createRefStore(ref, true).load(ref, () => 1);
    },
  ],
])('a hit through %s gains its tags', async (_name, load) => {
  const cache = memoryCache().namespace('user');
  await load(cache, {});
  await load(cache, session);
  expect(await cache.invalidateByTag('session')).toBe(1);
});

test.each([0, 1, 2, 3])("another cache's logout %i turns later takes the entry", async (turns) => {
  const process = sharedDisk().process();
  const [cache, other] = [onFile({}, process), onFile({}, process)];
  await cache.put('me', 'Ana');
  await other.has('me');
  const hit = cache.getOrFetch('me', offline, session);
  for (let turn = 0; turn < turns; turn++) await tick();
  await Promise.all([hit, other.invalidateByTag('session')]);
  expect(await cache.has('me')).toBe(false);
});

test.each([0, 1, 2, 3])(
  "another cache's logout %i turns later leaves the value on no screen and in no file",
  async (turns) => {
    const process = sharedDisk().process();
    const options = { decorators: [withEncryption(slowCipher)] };
    const [cache, other] = [onFile(options, process), onFile(options, process)];
    await cache.put('me', 'Ana');
    await other.has('me');
    const ref = cache.ref('me', session);
    const store = createRefStore(ref, true);
    onTestFinished(store.subscribe(() => {}));
    const loading = store.load(ref, offline);
    for (let turn = 0; turn < turns; turn++) await tick();
    await Promise.all([loading, other.invalidateByTag('session')]);
    await cache.flush();
    expect(store.getSnapshot().value).toBeUndefined();
    for (const name of await process.list()) {
      expect(String(await process.read(`/app/${name}`)), name).not.toContain('Ana');
    }
  },
);

test('the tags do not bring back what another process has removed', async () => {
  const disk = sharedDisk();
  const [cache, other] = [onFile({}, disk.process()), onFile({}, disk.process())];
  await cache.put('me', 'Ana');
  await other.remove('me');
  await cache.getOrFetch('me', offline, session);
  await other.reload();
  expect(await other.has('me')).toBe(false);
});

test('a hit that has its tags writes nothing', async () => {
  const backend = new MemoryCacheBackend();
  const cache = memoryCache({ backend });
  await cache.put('me', 'Ana', session);
  const write = vi.spyOn(backend, 'write');
  await cache.getOrFetch('me', offline, session);
  expect(write).not.toHaveBeenCalled();
});

test('a read-only cache still returns the hit', async () => {
  const [path, logger] = [tempFile(), testLogger()];
  await (await fileCache({ path })).put('me', 'Ana');
  const reader = await fileCache({ path, readOnly: true, logger });
  expect(await reader.getOrFetch('me', offline, session)).toBe('Ana');
  expect(logger.messages).toEqual([expect.stringContaining('Could not add tags to "me"')]);
});

test('settings are not taken by a tag that a call has named for their key', async () => {
  const cache = memoryCache({ logger: testLogger() });
  await (await openSettings(cache, { defaults: { zoom: 1 } })).set('zoom', 2);
  const [key] = await cache.keys();
  await Promise.all([cache.getOrFetch(key, () => 1, session), cache.invalidateByTag('session')]);
  expect(await cache.keys()).toEqual([key]);
});
