import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MemoryCacheBackend, withEncryption } from '../../src/index.js';
import { KeyvCacheBackend } from '../../src/integrations/keyv/index.js';
import { createRefStore } from '../../src/integrations/shared/ref-store.js';
import { openWindow, windowCache } from '../platforms/electron/support/windows.js';
import {
  eventually,
  fileCache,
  memoryCache,
  tempFile,
  testClock,
  testLogger,
} from '../support/index.js';
import { manualFetcher, offline } from './support/fetchers.js';
import { openOn, sharedDisk } from './support/shared-disk.js';

const posts = { tags: ['posts', 'session'] };
const slowCipher = { encrypt: (text) => tick(text), decrypt: (text) => tick(text) };
const onFile = (options, process = sharedDisk().process()) =>
  memoryCache({ ...options, backend: openOn(process, options).backend, writeDelay: undefined });

/** A backend that knows nothing of a batch's `expire`. */
function olderBackend(inner = new MemoryCacheBackend()) {
  const { read, list, watch, flush, reload, close } = inner;
  const write = ({ expect, remove, put, discard }) => inner.write({ expect, remove, put, discard });
  return { read, list, write, watch, flush, reload, close };
}

const twice = (open) => [open(), open()];
const windowsOf = (main, options) => Promise.all(twice(() => openWindow(main).connect(options)));

/** Each opens a cache, and another that hears of its calls. */
const PAIRS = {
  'a file': (options) => {
    const process = sharedDisk().process();
    return twice(() => onFile(options, process));
  },
  'an encrypted file': (options) =>
    PAIRS['a file']({ ...options, decorators: [withEncryption(slowCipher)] }),
  'a file with writeDelay': (options) => PAIRS['a file']({ ...options, writeDelay: '1h' }),
  Keyv: (options) => {
    const store = new Map();
    return twice(() => memoryCache({ ...options, backend: new KeyvCacheBackend(store) }));
  },
  "an app's own backend": (options) => {
    const cache = memoryCache({ ...options, backend: olderBackend() });
    return [cache, cache];
  },
  'two windows': (options) => windowsOf(onFile(options).namespace('pages'), options),
  "two windows on an app's own backend": (options) =>
    windowsOf(memoryCache({ ...options, backend: olderBackend() }), options),
};

async function settle() {
  for (let turn = 0; turn < 80; turn++) await tick();
}

/** What every framework's binding is made of. */
async function mount(ref, fetcher) {
  const store = createRefStore(ref, fetcher !== undefined);
  const values = [];
  onTestFinished(store.subscribe(() => values.push(store.getSnapshot().value)));
  void store.load(ref, fetcher);
  await settle();
  values.length = 0;
  return { values, state: () => store.getSnapshot() };
}

describe.each(Object.entries(PAIRS))('on %s', (_name, openPair) => {
  const open = (options) => openPair({ clock: testClock(), logger: testLogger(), ...options });

  test('entries expire now, keep their age, and stay for their windows', async () => {
    const clock = testClock();
    const [cache] = await open({ clock });
    const createdAt = clock();
    await cache.put('timed', 1, { ...posts, ttl: '1d', staleIfError: '1h' });
    await cache.put('endless', 1, { ...posts, staleIfError: '1h' });
    await cache.put('other', 1, { tags: ['other'] });
    clock.advance(5000);
    expect(await cache.expireByTag('posts')).toBe(2);
    expect(await cache.keys()).toEqual(['other']);
    const { value } = await cache.safe.get('timed', { allowExpired: true });
    expect(value).toEqual({ ...posts, value: 1, source: 'stale', createdAt, expiresAt: clock() });
    clock.advance(3_599_999);
    expect(await cache.safe.expireByTag(['posts'])).toEqual({ ok: true, value: 0 });
    expect(await cache.purgeExpired()).toBe(0);
    clock.advance(1);
    expect(await cache.purgeExpired()).toBe(2);
  });

  test('it reaches its namespace alone, and keeps its place among the calls', async () => {
    const [cache] = await open();
    const inner = cache.namespace('inner');
    await Promise.all([
      cache.put('outside', 1, posts),
      inner.put('before', 1, posts),
      inner.expireByTag('posts'),
      inner.put('after', 1, posts),
    ]);
    expect(await inner.keys()).toEqual(['after']);
    expect(await cache.keys()).toEqual(['outside']);
  });

  test('a fetch under way is neither stored nor joined', async () => {
    const [cache, other] = await open();
    const slow = manualFetcher();
    const old = other.getOrFetch('list', slow.fetcher, posts);
    await slow.started;
    await cache.expireByTag('posts');
    await settle();
    const next = manualFetcher();
    const fresh = other.getOrFetch('list', next.fetcher, posts);
    slow.resolve('old');
    expect(await old).toBe('old');
    next.resolve('new');
    expect(await fresh).toBe('new');
    expect(await other.get('list')).toBe('new');
  });

  test('a fetch that is called after it is stored', async () => {
    const [cache] = await open();
    await Promise.all([cache.expireByTag('posts'), cache.getOrFetch('list', () => 1, posts)]);
    expect(await cache.get('list')).toBe(1);
  });

  describe.each([0, 1])('with bindings on cache %i', (index) => {
    test('they keep their value, and fetch once for the key', async () => {
      const caches = await open();
      let count = 0;
      const fetcher = async () => ++count;
      const ref = caches[index].ref('list', posts);
      const views = [await mount(ref, fetcher), await mount(ref, fetcher), await mount(ref)];
      await caches[0].expireByTag('posts');
      await settle();
      expect(views.map(({ state }) => state().value)).toEqual([2, 2, 2]);
      expect(views.flatMap(({ values }) => values)).not.toContain(undefined);
      expect(await ref.get()).toBe(2);
    });

    test('one that had no value fetches too', async () => {
      const caches = await open();
      const fetcher = vi.fn(() => 'list').mockImplementationOnce(offline);
      const view = await mount(caches[index].ref('list', posts), fetcher);
      await caches[0].expireByTag('posts');
      await settle();
      expect(view.state()).toMatchObject({ status: 'ready', value: 'list' });
    });

    test.each([
      ['after it', ['expireByTag', 'invalidateByTag']],
      ['before it', ['invalidateByTag', 'expireByTag']],
    ])('a logout right %s leaves nothing', async (_when, methods) => {
      const caches = await open();
      const ref = caches[index].ref('list', posts);
      const view = await mount(ref, () => 'private');
      await Promise.all(methods.map((method) => caches[0][method]('session')));
      await settle();
      expect(view.state().value).toBeUndefined();
      expect(await caches[index].get('list', { allowExpired: true })).toBeUndefined();
    });
  });
});

test('a binding whose new fetch fails keeps its value, and the failure is logged', async () => {
  const logger = testLogger();
  const cache = memoryCache({ logger });
  await cache.put('list', 'old', posts);
  const view = await mount(cache.ref('list', posts), offline);
  await cache.expireByTag('posts');
  await settle();
  expect(view.state()).toMatchObject({ status: 'ready', value: 'old', isFetching: false });
  expect(logger.messages).toEqual([expect.stringContaining('offline')]);
});

test('a binding with other tags, or in another namespace, fetches nothing', async () => {
  const cache = memoryCache();
  const fetcher = vi.fn(() => 1);
  await mount(cache.ref('list', posts), fetcher);
  await Promise.all([cache.expireByTag('other'), cache.namespace('a').expireByTag('posts')]);
  await settle();
  expect(fetcher).toHaveBeenCalledTimes(1);
});

test("a binding fetches when it hears of another process's expiry", async () => {
  const disk = sharedDisk();
  const [cache, other] = twice(() => onFile({}, disk.process()));
  let count = 0;
  const view = await mount(cache.ref('list', posts), () => ++count);
  await other.expireByTag('posts');
  await cache.reload();
  await eventually(() => expect(view.state().value).toBe(2));
});

test('getSync sees it at once', async () => {
  const cache = onFile();
  await cache.put('list', 1, posts);
  const expiring = cache.expireByTag('posts');
  expect(cache.getSync('list')).toBeUndefined();
  await expiring;
});

test.each([false, true])('it is on disk and needs no key, with journal: %s', async (journal) => {
  const path = tempFile();
  const locked = { encrypt: offline, decrypt: offline };
  const openWith = (cipher) => fileCache({ path, journal, decorators: [withEncryption(cipher)] });
  const first = await openWith(slowCipher);
  await first.put('list', 1, posts);
  await first.close();
  const second = await openWith(locked);
  expect(await second.expireByTag('posts')).toBe(1);
  await second.close();
  const { value } = await (await openWith(slowCipher)).safe.get('list', { allowExpired: true });
  expect(value).toMatchObject({ value: 1, source: 'stale' });
});

test('a pinned entry, as of settings, never expires', async () => {
  const backend = new MemoryCacheBackend();
  const entry = { key: 's', typeId: 'json', payload: 1, createdAt: 0, expiresAt: null };
  await backend.write({ put: [{ ...entry, ...posts, pinned: true }] });
  expect(await memoryCache({ backend }).expireByTag('posts')).toBe(0);
});

test("a delayed one does not undo another process's logout", async () => {
  const disk = sharedDisk();
  const unlocked = () => ({ ...disk.process(), lock: undefined });
  const [cache, other] = [onFile({ writeDelay: '1h' }, unlocked()), onFile({}, unlocked())];
  await cache.put('list', 1, posts);
  await cache.flush();
  await cache.expireByTag('posts');
  await other.invalidateByTag('session');
  await cache.flush();
  await other.reload();
  expect(await other.get('list', { allowExpired: true })).toBeUndefined();
});

test("on an app's own backend, it does not write back what is removed meanwhile", async () => {
  const inner = new MemoryCacheBackend();
  const backend = olderBackend(inner);
  const cache = memoryCache({ backend });
  await cache.put('list', 1, posts);
  backend.read = (keys) => inner.read(keys).finally(() => inner.write({ remove: {} }));
  await cache.expireByTag('posts');
  expect(await inner.list({})).toEqual([]);
});

test.each([
  ['cache', () => fileCache({ readOnly: true })],
  ['window', () => windowCache(memoryCache(), { readOnly: true })],
])('a read-only %s refuses it', async (_name, open) => {
  await expect((await open()).expireByTag('posts')).rejects.toMatchObject({
    code: 'ACCESS_DENIED',
  });
});

test("a window's expiry stays within the namespace that it was given", async () => {
  const main = memoryCache();
  await main.put('list', 1, posts);
  await (await windowCache(main.namespace('pages'))).expireByTag('posts');
  expect(await main.get('list')).toBe(1);
});

test('a window takes a ttl function, maxAge, timeouts and purgeInterval', async () => {
  const clock = testClock();
  const options = { clock, fetchTimeout: 1, purgeInterval: '1h' };
  const cache = await openWindow(memoryCache({ clock })).connect(options);
  await cache.put('token', { life: 5000 }, { ttl: ({ life }) => life });
  clock.advance(1000);
  const hanging = cache.getOrFetch('token', manualFetcher().fetcher, { maxAge: '1s' });
  await expect(hanging).rejects.toMatchObject({ code: 'FETCH_TIMEOUT' });
  clock.advance(3_600_000);
  await cache.put('other', 1);
  expect(await cache.get('token', { allowExpired: true })).toBeUndefined();
});
