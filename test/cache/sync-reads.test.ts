import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as core from '../../src/core.js';
import { nodeFileSystem, openCacheSync, withEncryption, withLogging } from '../../src/index.js';
import { cacheOn, FILE, memoryFiles } from '../durability/memory-files.js';
import { nextTask } from '../settings/support.js';
import {
  eventually,
  fileCache,
  memoryCache,
  readJson,
  tempFile,
  testClock,
} from '../support/index.js';

function open(options) {
  const cache = openCacheSync(options);
  onTestFinished(() => cache.close());
  return cache;
}

describe('openCacheSync', () => {
  test('has the file and its journal at once, and purges in the background', async () => {
    const path = tempFile();
    const before = await fileCache({ path, journal: true });
    await before.put('old', 1, { ttl: 0 });
    await before.put('me', 'Ana');
    const copy = tempFile();
    for (const suffix of ['', '.journal']) fs.copyFileSync(path + suffix, copy + suffix);
    const cache = open({ path: copy, purgeOnOpen: true });
    expect([cache.getSync('me'), cache.getSync('old')]).toEqual(['Ana', undefined]);
    await eventually(() => expect(Object.keys(readJson(copy).entries)).toEqual(['me']));
  });

  test("throws for another program's file, and leaves it alone", () => {
    const path = tempFile();
    fs.writeFileSync(path, '{"theme":"dark"}');
    expect(() => openCacheSync({ path })).toThrow(
      expect.objectContaining({ code: 'NOT_A_CACHE_FILE' }),
    );
    expect(fs.readFileSync(path, 'utf8')).toBe('{"theme":"dark"}');
  });

  test('/core has both openers, for a file system of your own', async () => {
    const options = { path: tempFile(), fileSystem: { ...nodeFileSystem } };
    const settings = core.openSettingsSync({ ...options, defaults: { zoom: 1 } });
    await settings.cache.put('n', 1);
    await settings.close();
    await using cache = core.openCacheSync(options);
    expect(cache.getSync('n')).toBe(1);
  });

  test.each([undefined, {}, { path: FILE, fileSystem: memoryFiles() }])(
    '/core says what to use (%#)',
    (options) => {
      expect(() => core.openCacheSync(options)).toThrow(/readSync.*use openCache/);
      expect(() => core.openSettingsSync(options)).toThrow(/readSync.*use openCache/);
    },
  );
});

describe('getSync', () => {
  test('follows expiry, namespaces, defaults and map, and returns copies', () => {
    const clock = testClock();
    const cache = memoryCache({ clock, decorators: [withLogging(() => {})] });
    void cache.namespace('a').put('list', [1], { ttl: 10 });
    const ref = cache.namespace('a').ref('list', { default: [] });
    ref.getSync().push(2);
    expect([ref.getSync(), ref.map(String).getSync(), cache.getSync('list')]).toEqual([
      [1],
      '1',
      undefined,
    ]);
    clock.advance(10);
    expect([ref.getSync(), cache.namespace('a').getSync('list', { allowExpired: true })]).toEqual([
      [],
      [1],
    ]);
  });

  test('counts and reports as get does', async () => {
    const [cache, hits] = [memoryCache(), []];
    cache.subscribe('get', ({ hit }) => hits.push(hit));
    cache.getSync('k');
    void cache.put('k', 1);
    cache.getSync('k');
    expect([hits, await cache.stats()]).toEqual([[false, true], { hits: 1, misses: 1, size: 1 }]);
  });

  test('forgets a write that fails', async () => {
    const files = memoryFiles();
    const cache = cacheOn(files);
    await cache.put('k', 'saved');
    files.failIn = 1;
    const writing = cache.put('k', 'refused');
    expect(cache.getSync('k')).toBe('refused');
    await expect(writing).rejects.toMatchObject({ code: 'WRITE_FAILED' });
    expect(cache.getSync('k')).toBe('saved');
  });

  test.each([
    ['sync', (n) => n],
    ['async', async (n) => n],
  ])('costs a %s updater no second run', async (_name, wrap) => {
    const cache = memoryCache();
    const updater = vi.fn(() => wrap(Math.random()));
    const updating = cache.update('k', updater);
    cache.getSync('k');
    cache.getSync('k');
    expect([await updating, updater.mock.calls.length]).toEqual([cache.getSync('k'), 1]);
  });

  test('an updater may read its own key, or throw', async () => {
    const cache = memoryCache();
    void cache.put('k', 1);
    const failing = cache.update('k', () => JSON.parse('{'));
    void cache.update('k', () => cache.getSync('k') + 1);
    expect(cache.getSync('k')).toBe(2);
    await expect(failing).rejects.toThrow(SyntaxError);
    expect(await cache.get('k')).toBe(2);
  });

  test.each([
    [
      'an async cipher',
      () =>
        memoryCache({
          decorators: [withEncryption({ encrypt: async (text) => text, decrypt: atob })],
        }),
      /Use get/,
    ],
    ['a file that is not open yet', () => cacheOn(memoryFiles()), /use openCache/],
  ])('with %s it says what to use', (_name, create, advice) => {
    expect(() => create().getSync('k')).toThrow(advice);
  });

  test('throws once the cache is closed', async () => {
    const cache = memoryCache();
    await cache.close();
    expect(() => cache.getSync('k')).toThrow(expect.objectContaining({ code: 'CLOSED' }));
  });

  test.each(['put', 'clear'])(
    'a %s stays in view while the promise of an earlier put settles after its own',
    async (method) => {
      for (let pause = 0; pause < 30; pause++) {
        const cache = cacheOn(memoryFiles(), { writeDelay: '1h' });
        await cache.keys();
        void cache.update('a', () => 1);
        void cache.put('a', 2);
        for (let step = 0; step < pause; step++) await undefined;
        void (method === 'put' ? cache.put('a', 3) : cache.clear());
        for (let step = 0; step < 100; step++) {
          expect(cache.getSync('a')).toBe(method === 'put' ? 3 : undefined);
          await (step % 40 === 39 ? nextTask() : undefined);
        }
        await cache.close();
      }
    },
  );

  const key = fc.constantFrom('a', 'b');
  const call = fc.tuple(
    fc.constantFrom('put', 'update', 'update', 'remove', 'logout', 'clear', 'flush'),
    key,
    fc.nat(12),
    fc.boolean(),
  );

  test.each([{}, { journal: true }, { writeDelay: '1h' }])(
    'with %j, it is right at every moment of unawaited calls',
    async (options) => {
      const property = fc.asyncProperty(fc.array(call, { maxLength: 20 }), async (calls) => {
        const [cache, model] = [cacheOn(memoryFiles(), options), new Map()];
        await cache.keys();
        const check = () =>
          expect(['a', 'b'].map((name) => cache.getSync(name))).toEqual(
            ['a', 'b'].map((name) => model.get(name)?.n),
          );
        for (const [method, name, n, isTagged] of calls) {
          const old = model.get(name);
          if (method === 'put') {
            void cache.put(name, n, { tags: isTagged ? ['session'] : [] });
            model.set(name, { n, isTagged });
          } else if (method === 'update') {
            void cache.update(name, (value = 0) => value + 1);
            model.set(name, { ...old, n: (old?.n ?? 0) + 1 });
          } else if (method === 'flush') {
            void cache.flush();
          } else if (method === 'remove') {
            void cache.remove(name);
            model.delete(name);
          } else {
            void (method === 'clear' ? cache.clear() : cache.invalidateByTag('session'));
            for (const [each, entry] of model)
              if (method === 'clear' || entry.isTagged) model.delete(each);
          }
          for (let step = 0; step < n; step++) {
            check();
            await (isTagged && step % 2 ? nextTask() : undefined);
          }
        }
        const flushing = cache.flush();
        for (let step = 0; step < 200; step++) {
          check();
          await (step % 20 ? undefined : nextTask());
        }
        await flushing;
        check();
        await cache.close();
      });
      await fc.assert(property, { seed: 7, numRuns: 100 });
    },
  );
});
