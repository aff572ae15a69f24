// @vitest-environment happy-dom
// The same components in React, Vue and Svelte, on a DOM.

import { describe, expect, test, vi } from 'vitest';
import {
  createTypedCache,
  MemoryCacheBackend,
  openSettings,
  withEncryption,
} from '../../src/core.js';
import { entryOf } from '../../src/settings/entry-key.js';
import { cacheOn, memoryFiles } from '../durability/memory-files.js';
import { FRAMEWORKS, settle } from './support/frameworks.js';

const SESSION = { tags: ['session'] };

function later() {
  const handles = {};
  const promise = new Promise((resolve, reject) => Object.assign(handles, { resolve, reject }));
  return { promise, ...handles };
}

async function slowCache(options, files = memoryFiles()) {
  const cache = cacheOn(files, options);
  await cache.reload();
  return cache;
}

const CACHES = {
  'a file': slowCache,
  'an encrypted file': (options, files) =>
    slowCache(
      { ...options, decorators: [withEncryption({ encrypt: btoa, decrypt: atob })] },
      files,
    ),
};

describe.each(Object.entries(FRAMEWORKS))('%s', (_name, { showRef, bindSetting }) => {
  test('a value in memory is in the first frame, also after a change of key', async () => {
    const cache = await slowCache();
    await cache.putMany(Object.entries({ a: 'A', b: 'B' }));
    const fetcher = vi.fn();
    const view = await showRef({ ref: () => cache.ref('a'), fetcher });
    await view.change({ ref: () => cache.ref('b') });
    expect([view.frames(), fetcher.mock.calls]).toEqual([['ready A', 'ready B'], []]);
  });

  test('an expiry by tag keeps the value on screen, and fetches it again', async () => {
    const cache = await slowCache();
    await cache.put('a', 'old', { tags: ['posts'] });
    const fetcher = vi.fn(() => 'new');
    const view = await showRef({ ref: () => cache.ref('a', { tags: ['posts'] }), fetcher });
    await settle(() => cache.expireByTag('posts'));
    expect(view.frames()).toEqual([
      'ready old',
      'ready old fetching',
      'ready new fetching',
      'ready new',
    ]);
    expect(fetcher).toHaveBeenCalledTimes(1);
  });

  test('an expiry calls the latest fetcher, with the options of the latest ref', async () => {
    const cache = await slowCache();
    const ref = (tags) => () => cache.ref('a', { tags });
    const view = await showRef({ ref: ref(['posts']), fetcher: () => 'with the first token' });
    await view.change({ ref: ref(['posts', 'session']), fetcher: () => 'with the next token' });
    await settle(() => cache.expireByTag('posts'));
    expect(view.state().value).toBe('with the next token');
    expect(await cache.keysByTag('session')).toEqual(['a']);
  });

  test("a value that an expiry fetches keeps its entry's tags", async () => {
    const cache = await slowCache();
    await cache.put('a', 'old', { tags: ['posts', 'session'] });
    await showRef({ ref: () => cache.ref('a', { tags: ['posts'] }), fetcher: () => 'new' });
    await settle(() => cache.expireByTag('posts'));
    expect(await cache.keysByTag('session')).toEqual(['a']);
  });

  test("a value that is older than the ref's maxAge is fetched, and never shows", async () => {
    const cache = await slowCache();
    await cache.put('a', 'old');
    const view = await showRef({ ref: () => cache.ref('a', { maxAge: 0 }), fetcher: () => 'new' });
    await settle();
    expect(view.frames().join()).not.toContain('old');
    expect(view.frames().pop()).toBe('ready new');
  });

  test.each([
    ['a synchronous cipher is in the first frame', atob, ['ready A']],
    ['an async cipher is loaded', async (text) => atob(text), ['loading undefined', 'ready A']],
    [
      'a cipher that returns promises is loaded',
      (text) => Promise.resolve(text).then(atob),
      ['loading undefined', 'ready A'],
    ],
    [
      'a cipher that rejects is an error',
      () => Promise.reject(new Error('wrong key')),
      ['loading undefined', expect.stringMatching(/^error/)],
    ],
  ])('a value behind %s', async (_what, decrypt, frames) => {
    const files = memoryFiles();
    await (await CACHES['an encrypted file']({}, files)).put('a', 'A');
    const decorators = [withEncryption({ encrypt: btoa, decrypt })];
    const cache = await slowCache({ decorators }, files);
    const view = await showRef({ ref: () => cache.ref('a') });
    expect(view.frames()).toEqual(frames);
  });

  test('a fetch starts again if the write that took its place fails', async () => {
    const backend = new MemoryCacheBackend();
    const [cache, slow] = [createTypedCache({ backend }), later()];
    const view = await showRef({ ref: () => cache.ref('k'), fetcher: () => slow.promise });
    vi.spyOn(backend, 'write').mockRejectedValueOnce(new Error('full'));
    await settle(() => cache.put('k', 'refused').catch(() => {}));
    await settle(() => slow.resolve('fetched'));
    expect(view.frames().at(-1)).toBe('ready fetched');
  });

  test('a stale value is in the first frame while it is fetched again', async () => {
    const [cache, slow] = [await slowCache(), later()];
    const ref = () => cache.ref('k', { ttl: '1h', staleWhileRevalidate: '1h' });
    await ref().put('old', { ttl: 0 });
    const view = await showRef({ ref, fetcher: () => slow.promise });
    expect(view.frames()).toEqual(['ready old fetching']);
    await settle(() => slow.resolve('new'));
    expect(view.frames().at(-1)).toBe('ready new');
  });

  describe.each(Object.entries(CACHES))('on %s', (_kind, open) => {
    const logouts = {
      invalidateByTag: (cache) => cache.invalidateByTag('session'),
      clear: (cache) => cache.clear(),
      remove: (cache) => cache.remove('me'),
    };

    describe.each(Object.entries(logouts))('after %s', (_method, logOut) => {
      test.each(['this', 'another'])('by %s cache, a first fetch never shows', async (who) => {
        const [files, slow] = [memoryFiles(), later()];
        const [cache, other] = [await open({}, files), await open({}, files)];
        const view = await showRef({
          ref: () => cache.ref('me', SESSION),
          fetcher: () => slow.promise,
        });
        await settle(() => logOut(who === 'this' ? cache : other));
        expect(view.frames().at(-1)).toBe('ready undefined');
        await settle(() => slow.resolve('Ana'));
        expect(view.frames().join()).not.toContain('Ana');
      });

      test('a value goes that was purged, or could not be stored', async () => {
        for (const isStored of [true, false]) {
          const files = memoryFiles();
          const cache = await open({}, files);
          files.failIn = isStored ? 0 : 1;
          const view = await showRef({
            ref: () => cache.ref('me', { ...SESSION, ttl: 0 }),
            fetcher: () => 'Ana',
          });
          await settle(() => cache.purgeExpired());
          expect(view.frames().at(-1)).toBe('ready Ana');
          await settle(() => logOut(cache));
          expect(view.frames().at(-1)).toBe('ready undefined');
        }
      });
    });

    test('a value goes as the logout is called, before it is saved', async () => {
      const files = memoryFiles();
      const cache = await open({}, files);
      await cache.put('me', 'Ana', SESSION);
      const view = await showRef({ ref: () => cache.ref('me') });
      files.write = () => new Promise(() => {});
      await settle(() => cache.invalidateByTag('session'));
      expect(view.frames().at(-1)).toBe('ready undefined');
    });

    test.each(['put', 'update'])(
      'each keystroke shows at once through %s, and none goes back',
      async (method) => {
        const cache = await open();
        const ref = () => cache.ref('draft', { default: '' });
        const view = await showRef({ ref });
        const shown = view.frames().length;
        for (const letter of 'abcdef') {
          const text = view.state().value + letter;
          await settle(
            () => (method === 'put' ? ref().put(text) : ref().update((old) => old + letter)),
            1,
          );
          expect(view.state().value).toBe(text);
        }
        await settle();
        expect(view.frames().slice(shown)).toEqual(
          ['a', 'ab', 'abc', 'abcd', 'abcde', 'abcdef'].map((text) => `ready ${text}`),
        );
      },
    );

    test('a write that fails is taken back', async () => {
      const files = memoryFiles();
      const cache = await open({}, files);
      await cache.put('k', 'saved');
      const view = await showRef({ ref: () => cache.ref('k') });
      files.failIn = 1;
      await settle(() => cache.put('k', 'refused').catch(() => {}));
      expect(view.frames().slice(-2)).toEqual(['ready refused', 'ready saved']);
    });

    test('a fetcher that comes later fetches, through a ref that is mapped in each render', async () => {
      const cache = await open();
      const fetcher = vi.fn(() => 'Ana');
      const view = await showRef({ ref: () => cache.ref('me') });
      const mapped = await showRef({
        ref: () => cache.ref('me').map((name) => [name, name.length]),
      });
      await view.change({ fetcher });
      expect([view.frames().at(-1), mapped.frames().at(-1), fetcher.mock.calls.length]).toEqual([
        'ready Ana',
        'ready Ana,3',
        1,
      ]);
    });

    test('refresh keeps the value on screen, even if it fails', async () => {
      const logger = vi.fn();
      const cache = await open({ logger });
      await cache.put('k', 'old');
      logger.mockClear();
      let slow = later();
      const view = await showRef({ ref: () => cache.ref('k'), fetcher: () => slow.promise });
      const onFailure = vi.fn();
      await settle(() => view.state().refresh().catch(onFailure));
      expect(view.frames().at(-1)).toBe('ready old fetching');
      await settle(() => slow.reject(new Error('offline')));
      expect([
        view.frames().at(-1),
        onFailure.mock.calls[0][0].message,
        logger.mock.calls.length,
      ]).toEqual(['ready old', 'offline', 1]);
      slow = { promise: 'new' };
      await settle(view.state().refresh);
      expect(view.frames().at(-1)).toBe('ready new');
    });
  });

  test('a ref that the app has made itself works', async () => {
    const cache = await slowCache();
    const ref = { ...cache.ref('k', { default: 'none' }) };
    const view = await showRef({ ref: () => ref });
    await settle(() => ref.put('some'));
    expect(view.frames()).toEqual(['loading undefined', 'ready none', 'ready some']);
  });

  test('a field is bound to a setting both ways, and leaves no listener', async () => {
    const cache = createTypedCache({ backend: new MemoryCacheBackend() });
    const settings = await openSettings(cache, { defaults: { profile: { name: 'Ann' } } });
    const { input, type, unmount } = await bindSetting(settings, 'profile.name');
    expect(input.value).toBe('Ann');
    await type('Anna');
    expect(settings.get('profile.name')).toBe('Anna');
    await settle(() => settings.set('profile.name', 'Bo'));
    expect(input.value).toBe('Bo');
    await unmount();
    expect(entryOf(settings).listeners.size).toBe(0);
  });
});
