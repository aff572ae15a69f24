import type { CacheBackend, CacheEntry, ChangeEvent, EntryFilter } from '../backends/backend.js';
import { recordOf } from '../backends/entry.js';
import type { JsonValue } from '../base/json.js';
import { warnOfUnknownOptions } from '../base/options.js';
import { assertEqual, assertRejects, type TestFunction } from './assert.js';

/** Options of {@link backendSuite}. */
export interface BackendSuiteOptions {
  /** Your runner's function for registering a test. */
  test: TestFunction;
  /** Returns a new, empty backend. The suite closes it. */
  createBackend(): CacheBackend | Promise<CacheBackend>;
}

/**
 * Registers the tests that every {@link CacheBackend} must pass.
 *
 * @example
 * backendSuite({ test, createBackend: () => new MyBackend() });
 */
export function backendSuite(options: BackendSuiteOptions): void {
  warnOfUnknownOptions(options, ['test', 'createBackend']);
  const { test, createBackend } = options;
  for (const [name, check] of Object.entries(CHECKS)) {
    test(name, async () => {
      const backend = await createBackend();
      try {
        await check(backend);
      } finally {
        await backend.close();
      }
    });
  }
}

function entry(key: string, payload: JsonValue, more: Partial<CacheEntry> = {}): CacheEntry {
  return { key, typeId: 'json', payload, createdAt: 1000, expiresAt: null, tags: [], ...more };
}

async function payloads(backend: CacheBackend, ...keys: string[]): Promise<unknown[]> {
  return (await backend.read(keys)).map((stored) => (stored ? stored.payload : 'missing'));
}

async function listed(backend: CacheBackend, filter: EntryFilter = {}): Promise<string[]> {
  return (await backend.list(filter)).map(({ key }) => key).sort();
}

async function revisionOf(backend: CacheBackend, key: string): Promise<string | number | null> {
  return (await backend.read([key]))[0]?.revision ?? null;
}

const MIXED = [
  entry('a', 1, { tags: ['x'] }),
  entry('b', 2, { tags: ['x', 'y'], expiresAt: 2000 }),
  entry('n\x1fc', 3, { tags: ['y'], expiresAt: 2000, staleUntil: 3000 }),
  entry('n\x1fd', 4, { expiresAt: 2000, pinned: true }),
];

const SELECTIONS: [EntryFilter, string[]][] = [
  [{}, ['a', 'b', 'n\x1fc', 'n\x1fd']],
  [{ keys: ['b', 'b', 'absent'] }, ['b']],
  [{ keys: [] }, []],
  [{ tags: ['x', 'y'] }, ['a', 'b', 'n\x1fc']],
  [{ tags: [] }, []],
  [{ prefix: 'n\x1f' }, ['n\x1fc', 'n\x1fd']],
  [{ prefix: 'n\x1f', tags: ['y'] }, ['n\x1fc']],
  [{ expiredAt: 1999 }, []],
  [{ expiredAt: 2000 }, ['b']],
  [{ expiredAt: 3000 }, ['b', 'n\x1fc']],
];

const CHECKS: Record<string, (backend: CacheBackend) => Promise<void>> = {
  async 'gives back every field of an entry'(backend) {
    const more = { expiresAt: 2000, staleUntil: 3000, tags: ['x'], pinned: true, extra: { by: 1 } };
    const full = entry('a', { list: [1, { deep: null }] }, more);
    await backend.write({ put: [full] });
    const [missing, stored] = await backend.read(['b', 'a']);
    assertEqual(missing, undefined, 'a missing key');
    assertEqual(stored && recordOf(stored), recordOf(full), 'the entry');
    const { payload: _payload, extra: _extra, ...info } = full;
    assertEqual(await backend.list({}), [info], 'the listing, which has no payload');
  },

  async 'keeps falsy values, and strings that look like other values'(backend) {
    const values = [null, 0, '', false, '456', 'true', 'null', [], {}, 'é😀\n\ud800'];
    await backend.write({ put: values.map((value, index) => entry(`k${index}`, value)) });
    assertEqual(await payloads(backend, ...values.map((_, i) => `k${i}`)), values, 'the payloads');
  },

  async 'treats keys and tags as opaque'(backend) {
    const names = ['__proto__', 'constructor', 'a.b', 'a:b', 'https://x/?*', '😀', '10', 'A', 'a'];
    await backend.write({ put: names.map((name) => entry(name, name, { tags: [name] })) });
    assertEqual(await payloads(backend, ...names), names, 'the payloads');
    for (const name of names) assertEqual(await listed(backend, { tags: [name] }), [name], name);
  },

  async 'lists and removes just what a filter selects'(backend) {
    for (const [filter, keys] of SELECTIONS) {
      await backend.write({ put: MIXED });
      const what = JSON.stringify(filter);
      assertEqual(await listed(backend, filter), keys, `list(${what})`);
      const { removed } = await backend.write({ remove: filter });
      assertEqual(removed.map(({ key }) => key).sort(), keys, `what ${what} removed`);
      const left = MIXED.map(({ key }) => key).filter((key) => !keys.includes(key));
      assertEqual(await listed(backend), left, `what ${what} left`);
    }
  },

  async 'forgets the tags of a replaced entry'(backend) {
    await backend.write({ put: [entry('a', 1, { tags: ['old'] })] });
    await backend.write({ put: [entry('a', 2, { tags: ['new'] })] });
    assertEqual((await backend.write({ remove: { tags: ['old'] } })).removed, [], 'the old tag');
    assertEqual(await listed(backend, { tags: ['new'] }), ['a'], 'the new tag');
  },

  async 'removes before it puts, and the last put of a key wins'(backend) {
    await backend.write({ put: [entry('a', 1), entry('b', 1)] });
    await backend.write({ remove: {}, put: [entry('a', 2), entry('a', 3)] });
    assertEqual(await payloads(backend, 'a', 'b'), [3, 'missing'], 'the payloads');
  },

  async 'applies calls in the order they were made, awaited or not'(backend) {
    const results = await Promise.all([
      backend.write({ put: [entry('a', 1, { tags: ['x'] })] }).then(() => 'put'),
      payloads(backend, 'a'),
      backend.write({ put: [entry('a', 2, { tags: ['x'] })] }).then(() => 'put'),
      listed(backend),
      payloads(backend, 'a'),
      backend.write({ remove: { tags: ['x'] } }).then(({ removed }) => removed.length),
      payloads(backend, 'a'),
    ]);
    assertEqual(results, ['put', [1], 'put', ['a'], [2], 1, ['missing']], 'the results');
  },

  async 'applies a conditional batch whole or not at all'(backend) {
    await backend.write({ expect: [{ key: 'a', revision: null }], put: [entry('a', 1)] });
    const first = await revisionOf(backend, 'a');
    await backend.write({ put: [entry('a', 2)] });
    for (const revision of [first, null]) {
      const batch = { expect: [{ key: 'a', revision }], remove: {}, put: [entry('b', 1)] };
      assertEqual(
        await backend.write(batch),
        { applied: false, removed: [] },
        'a failed condition',
      );
    }
    assertEqual(await payloads(backend, 'a', 'b'), [2, 'missing'], 'the payloads');
  },

  async 'lets one of several writes on the same condition win'(backend) {
    await backend.write({ put: [entry('a', 0)] });
    const expect = [{ key: 'a', revision: await revisionOf(backend, 'a') }];
    const results = await Promise.all(
      [1, 2, 3].map((n) => backend.write({ expect, put: [entry('a', n)] })),
    );
    assertEqual(
      results.map(({ applied }) => applied),
      [true, false, false],
      'which applied',
    );
    assertEqual(await payloads(backend, 'a'), [1], 'the payload');
  },

  async 'refuses a fetched value that a later erasure selects, if it counts erasures'(backend) {
    const put = [entry('a', 1, { tags: ['x'] })];
    const { erasures } = await backend.write({ erasuresSeen: 0 });
    if (erasures === undefined) return;
    await backend.write({ remove: { tags: ['x'] } });
    const refusal = await backend.write({ erasuresSeen: erasures, put });
    assertEqual([refusal.applied, await listed(backend)], [false, []], 'a write from before it');
    await backend.write({ remove: { tags: ['y'] } });
    await backend.write({ remove: { expiredAt: 5000 } });
    const { applied } = await backend.write({ erasuresSeen: refusal.erasures, put });
    assertEqual([applied, await listed(backend)], [true, ['a']], 'a write from after it');
  },

  async 'discards an entry only at the given revision'(backend) {
    await backend.write({ put: [entry('a', 1), entry('b', 1)] });
    const discard = [
      { key: 'a', revision: await revisionOf(backend, 'a') },
      { key: 'b', revision: await revisionOf(backend, 'b') },
    ];
    const result = await backend.write({ put: [entry('b', 2)], discard });
    assertEqual(result, { applied: true, removed: [] }, 'the result');
    assertEqual(await payloads(backend, 'a', 'b'), ['missing', 2], 'the payloads');
  },

  async 'evicts the expired, then the least recently used, and never the pinned'(backend) {
    const budget = { maxEntries: 4, now: 5000 };
    await backend.write({ put: [entry('pinned', 0, { pinned: true })] });
    for (const key of ['a', 'b']) await backend.write({ put: [entry(key, 0)] });
    await backend.write({ put: [entry('expired', 0, { expiresAt: 2000 })] });
    await backend.read(['a']);
    await backend.write({ put: [entry('c', 0)], budget });
    assertEqual(await listed(backend), ['a', 'b', 'c', 'pinned'], 'after one eviction');
    await backend.write({ put: [entry('d', 0)], budget });
    assertEqual(await listed(backend), ['a', 'c', 'd', 'pinned'], 'after two');
  },

  async 'refuses a batch larger than the budget, and changes nothing'(backend) {
    await backend.write({ put: [entry('a', 1)] });
    const put = [entry('b', 1), entry('big', 'x'.repeat(5000))];
    const batch = { remove: {}, put, budget: { maxBytes: 2000, now: 0 } };
    await assertRejects(backend.write(batch), 'the batch', 'LIMIT_EXCEEDED');
    assertEqual(await listed(backend), ['a'], 'the keys');
  },

  async 'reports changes before their write resolves, until unsubscribed'(backend) {
    const events: ChangeEvent[] = [];
    const unsubscribe = backend.watch((event) => events.push(event));
    const seen = (): unknown[] =>
      events.splice(0).map(({ changes, remove }) => ({
        changes: changes.map(({ key, entry }) => [key, entry ? entry.payload : 'gone']),
        tags: remove?.tags,
      }));
    await backend.write({ put: [entry('a', { n: 1 }, { tags: ['x'] })] });
    assertEqual(seen(), [{ changes: [['a', { n: 1 }]] }], 'a put');
    await backend.write({ expect: [{ key: 'a', revision: null }], put: [entry('a', 2)] });
    assertEqual(seen(), [], 'a failed condition');
    await backend.write({ remove: { tags: ['x'] } });
    assertEqual(seen(), [{ changes: [['a', 'gone']], tags: ['x'] }], 'a removal');
    await backend.write({ remove: { tags: ['x'] } });
    assertEqual(seen(), [{ changes: [], tags: ['x'] }], 'a removal of nothing');
    unsubscribe();
    await backend.write({ put: [entry('a', 3)] });
    assertEqual(seen(), [], 'after unsubscribing');
  },

  async 'keeps its entries through flush and reload'(backend) {
    const writing = backend.write({ put: [entry('a', 1)] });
    await Promise.all([backend.flush(), backend.reload(), writing]);
    assertEqual(await payloads(backend, 'a'), [1], 'the payload');
  },

  async 'finishes earlier writes on close, then refuses calls'(backend) {
    const [{ applied }] = await Promise.all([
      backend.write({ put: [entry('a', 1)] }),
      backend.close(),
    ]);
    assertEqual(applied, true, 'the earlier write');
    await assertRejects(backend.read(['a']), 'read', 'CLOSED');
    await assertRejects(backend.list({}), 'list', 'CLOSED');
    await assertRejects(backend.write({ put: [entry('a', 2)] }), 'write', 'CLOSED');
  },
};
