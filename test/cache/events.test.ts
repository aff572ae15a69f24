import diagnostics from 'node:diagnostics_channel';
import { expect, onTestFinished, test, vi } from 'vitest';
import { diagnosticsInstrumenter } from '../../src/index.js';
import { fileCache, memoryCache, testLogger } from '../support/index.js';

test('watch hears each change to its key, by any route, until unsubscribed', async () => {
  const cache = await fileCache();
  const seen = [];
  const stop = cache.namespace('n').watch('k', (value) => seen.push(value));
  const view = cache.namespace('n');
  await Promise.all([view.put('k', 1), view.put('k', 2, { tags: ['t'] }), cache.put('k', 'root')]);
  await view.update('k', (n) => n + 1);
  await cache.invalidateByTag('t');
  await view.remove('k');
  stop();
  await view.put('k', 4);
  expect(seen).toEqual([1, 2, 3, undefined]);
});

test('a listener may call the cache, and one that fails harms nothing', async () => {
  const logger = testLogger();
  const fail = () => {
    throw new Error('mine');
  };
  const cache = await fileCache({ logger, instrumenter: fail });
  cache.watch('k', fail);
  cache.watch('k', async () => fail());
  cache.subscribe('put', fail);
  const copied = new Promise((resolve) =>
    cache.watch('k', (value) => resolve(cache.update('k2', () => value))),
  );
  await cache.put('k', 1);
  expect(await copied).toBe(1);
  expect(logger.messages).toEqual(Array(5).fill('A listener failed: mine'));
});

test('events describe the operation and hold no value', async () => {
  const cache = memoryCache();
  const [all, inner] = [[], []];
  cache.subscribe('*', (event) => all.push(event));
  cache.namespace('n').subscribe('get', (event) => inner.push(event));
  await cache.put('k', 'secret');
  await cache.get('k');
  await cache.namespace('n', 'm').get('k');
  await cache.getOrFetch('f', () => 'secret');
  await cache.safe.put('k', undefined);
  const durationMs = expect.any(Number);
  expect(all).toEqual([
    { operation: 'put', namespace: [], key: 'k', durationMs },
    { operation: 'get', namespace: [], key: 'k', durationMs, hit: true },
    { operation: 'get', namespace: ['n', 'm'], key: 'k', durationMs, hit: false },
    { operation: 'getOrFetch', namespace: [], key: 'f', durationMs, hit: false },
    {
      operation: 'put',
      namespace: [],
      key: 'k',
      durationMs,
      error: expect.objectContaining({ code: 'ENCODE_FAILED' }),
    },
  ]);
  expect(inner).toEqual([all[2]]);
});

test('stats count hits, misses and live entries, here and below', async () => {
  const cache = memoryCache();
  const view = cache.namespace('n');
  await cache.putMany([
    ['a', 1],
    ['b', 1],
  ]);
  await cache.put('old', 1, { ttl: 0 });
  await cache.getMany(['a', 'b', 'old']);
  await view.getOrFetch('k', () => 1);
  await view.getOrFetch('k', () => 1);
  expect(await view.stats()).toEqual({ hits: 1, misses: 1, size: 1 });
  expect(await cache.stats()).toEqual({ hits: 3, misses: 2, size: 3 });
});

test.each([
  [undefined, 'typed_cache.get'],
  [{ prefix: 'app' }, 'app.get'],
])('diagnostics with %j go to %s, and are not timed unheard', async (options, channel) => {
  const cache = memoryCache({ instrumenter: diagnosticsInstrumenter(options) });
  const timer = vi.spyOn(performance, 'now');
  onTestFinished(() => timer.mockRestore());
  await cache.get('unheard');
  expect(timer).not.toHaveBeenCalled();

  const keys = [];
  const listener = ({ key }) => keys.push(key);
  diagnostics.subscribe(channel, listener);
  onTestFinished(() => diagnostics.unsubscribe(channel, listener));
  await cache.put('other', 1);
  await cache.get('k');
  expect(keys).toEqual(['k']);
});

test('watchers share one subscription, and an event is walked once however many there are', async () => {
  const seen = { subscriptions: 0, walks: 0 };
  const counting = (backend) => {
    const watch = backend.watch.bind(backend);
    backend.watch = (listener) => {
      seen.subscriptions++;
      const stop = watch(({ changes }) =>
        listener({
          get changes() {
            seen.walks++;
            return changes;
          },
        }),
      );
      return () => seen.subscriptions-- && stop();
    };
    return backend;
  };
  const cache = memoryCache({ decorators: [counting] });
  const heard = [];
  const keys = Array.from({ length: 100 }, (_, index) => `k${index}`);
  const stops = keys.map((key) => cache.watch(key, (value) => heard.push([key, value])));
  await cache.put('k7', 1);
  expect([heard, seen.subscriptions]).toEqual([[['k7', 1]], 1]);
  expect(seen.walks).toBeLessThan(5);
  for (const stop of stops) stop();
  expect(seen.subscriptions).toBe(0);
});
