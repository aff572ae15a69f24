import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { applyBatch } from '../../src/backends/apply-batch.js';
import { offerDirectAccess } from '../../src/backends/direct-access.js';
import { callSafely, ignore } from '../../src/base/logger.js';
import {
  MemoryCacheBackend,
  openSettings,
  withCircuitBreaker,
  withEncryption,
  withLogging,
} from '../../src/index.js';
import { bundleScript } from '../support/bundle.js';
import {
  deferred,
  memoryCache,
  readJson,
  spiedCache,
  tempFile,
  testLogger,
} from '../support/index.js';

const increment = (n = 0) => n + 1;

/** A cache on a backend in memory that saves at exit. `exit()` returns the payloads that it would save. */
function setUp(options = {}) {
  const listeners = new Set();
  const followers = new WeakMap();
  const backend = new MemoryCacheBackend();
  const { write } = backend;
  backend.write = (batch) => {
    const isApplied = (batch.expect ?? []).every(
      ({ key, revision }) => (backend.table.rows.get(key)?.revision ?? null) === revision,
    );
    followers.get(batch)?.onRun(isApplied);
    return write(batch);
  };
  offerDirectAccess(backend, {
    follow: (batch, follower) => followers.set(batch, follower),
    onExit: (listener) => listeners.add(listener) && (() => listeners.delete(listener)),
  });
  const exit = () => {
    const { table } = backend;
    const write = (batch) => applyBatch(table, batch);
    const access = { read: (key) => table.read([key])[0], write };
    for (const listener of [...listeners]) callSafely(() => listener(access), ignore);
    return Object.fromEntries(
      table.read([...table.rows.keys()]).map(({ key, payload }) => [key, payload]),
    );
  };
  return { cache: memoryCache({ backend, ...options }), backend, listeners, exit };
}

describe('writes that wait in the cache as the process exits', () => {
  const cipher = { encrypt: btoa, decrypt: atob };
  const plain = (payload) => (typeof payload === 'string' ? JSON.parse(atob(payload))[2] : payload);
  test.each([[[]], [[withEncryption(cipher)]]])(
    'are applied in order and once, however far they have got (%#)',
    async (decorators) => {
      for (let microtasks = 0; microtasks < 150; microtasks++) {
        const { cache, exit } = setUp({ decorators });
        const settings = await openSettings(cache, { defaults: { zoom: 1 } });
        const calls = [
          cache.update('n', increment, { tags: ['t'] }),
          cache.update('n', increment),
          cache.put('gone', 1, { tags: ['u'] }),
          cache.invalidateByTag('u'),
          cache.update('n', (n) => n * 10),
          cache.update('k', increment),
          cache.put('k', 5),
          cache.update('k', increment),
          settings.update(({ zoom }) => ({ zoom: zoom + 1 })),
        ];
        for (let count = 0; count < microtasks; count++) await undefined;
        const saved = Object.entries(exit()).map(([key, payload]) => [key, plain(payload)]);
        expect(Object.fromEntries(saved), `after ${microtasks}`).toEqual({
          n: 20,
          k: 6,
          settings: { zoom: 2 },
        });
        await Promise.allSettled(calls);
      }
    },
  );

  test('run again if the backend had them, but another process has changed the entry', async () => {
    const { cache, backend, exit } = setUp({ clock: () => 0 });
    await cache.put('n', 1);
    const [handedOver, gate] = [deferred(), deferred()];
    const { write } = MemoryCacheBackend.prototype;
    backend.write = (batch) => {
      handedOver.resolve();
      return gate.promise.then(() => write.call(backend, batch));
    };
    const calls = [1, 2].map(() => cache.update('n', increment));
    await handedOver.promise;
    await write.call(backend, { put: [{ ...backend.table.read(['n'])[0], payload: 2 }] });
    expect(exit()).toEqual({ n: 4 });
    gate.resolve();
    await Promise.all(calls);
  });

  test('keep to the budget, and one that fails or is async costs no other', async () => {
    const [file, logger, hook] = [tempFile(), testLogger(), {}];
    const onExit = (_path, save) => Object.assign(hook, { save }) && (() => {});
    const { cache } = spiedCache(file, { onExit }, { logger, maxEntries: 2, writeDelay: '1h' });
    await cache.keys();
    void cache.safe.update('a', () => JSON.parse('{'));
    void cache.safe.update('b', () => Promise.reject(new Error('late')));
    for (const key of 'abc') void cache.update(key, increment);
    const [, bytes] = hook.save(() => undefined, true).at(-1);
    expect(Object.keys(JSON.parse(Buffer.from(bytes)).entries)).toEqual(['b', 'c']);
    expect(logger.messages).toEqual([expect.stringContaining('not saved at exit')]);
  });

  test('share one hook, which goes once they have ended', async () => {
    const { cache, listeners } = setUp();
    const gate = deferred();
    const calls = [
      cache.update('k', increment),
      cache.put('k', 1),
      cache.update('k', () => gate.promise),
    ];
    expect(listeners.size).toBe(1);
    gate.resolve(1);
    await Promise.all(calls);
    expect(listeners.size).toBe(0);
  });

  const same = (text) => text;
  test.each([
    [{ n: 1 }, [withLogging(() => {}), withCircuitBreaker()]],
    [
      { n: '["n","json",1]' },
      [withLogging(() => {}), withEncryption({ encrypt: same, decrypt: same })],
    ],
    [{}, [withEncryption({ encrypt: async (text) => text, decrypt: same })]],
    [{}, [(backend) => ({ ...backend }), withEncryption({ encrypt: same, decrypt: same })]],
    [{}, [(backend) => ({ ...withLogging(() => {})(backend) })]],
    [{}, [(backend) => backend]],
  ])('go past only decorators that can be passed without waiting (%#)', (saved, decorators) => {
    const { cache, exit } = setUp({ decorators });
    void cache.update('n', increment);
    expect(exit()).toEqual(saved);
  });
});

const script = bundleScript('test/cache/support/exit-child.js');

test.each([0, 1, 4])(
  'a process that exits %i tasks after its calls saves each once',
  async (tasks) => {
    const file = tempFile();
    await promisify(execFile)(process.execPath, [script, file, String(tasks)]);
    const { list, settings } = readJson(file).entries;
    expect([list.payload, settings.payload]).toEqual([['b', 'c', 'd'], { zoom: 2 }]);
  },
);
