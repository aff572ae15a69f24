import * as v from 'valibot';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { CacheError, openSettings } from '../../src/index.js';
import { windowCache } from '../platforms/electron/support/windows.js';
import { deferred, fileCache, readJson, spiedCache, testLogger } from '../support/index.js';
import { nextTask, settingsOn } from './support.js';

const key = z.enum(['save', 'undo', 'redo']);
const pair = z.strictObject({ w: z.number(), h: z.number() });

describe('an invalid part costs only itself, and stays stored', () => {
  test.each([
    ['an item', z.array(key), [], ['save', 'retired', 'undo', 1], ['save', 'undo']],
    ['an item, in Valibot', v.array(v.number()), [], ['a', 1, 'b', 2], [1, 2]],
    ['an item that lacks a field', z.array(pair), [], [{ w: 1 }, { w: 1, h: 2 }], [{ w: 1, h: 2 }]],
    ["an item's unknown fields", z.array(pair), [], [{ w: 1, h: 2, x: 1, y: 1 }], [{ w: 1, h: 2 }]],
    ["an item's optional field", z.array(pair.partial()), [], [{ w: 1, h: '' }], [{ w: 1 }]],
    ['an item of an item', z.array(z.array(key)), [], [0, ['old', 'save']], [['save']]],
    ['too many items', z.array(z.number()).max(2), [], [1, 2, 3, 4], [1, 2]],
    [
      'a repeated item',
      z.array(z.number()).refine((a) => new Set(a).size === a.length),
      [],
      [1, 2, 1],
      [1, 2],
    ],
    ['too few items left', z.array(key).min(1), ['redo'], ['old'], ['redo']],
    ['a tuple', z.tuple([z.number(), z.number()]), [0, 0], ['a', 5], [0, 0]],
    ['an unknown field', pair, { w: 0, h: 0 }, { w: 1, x: 1 }, { w: 1, h: 0 }],
    [
      'an unknown field, in Valibot',
      v.strictObject({ w: v.number() }),
      { w: 0 },
      { w: 1, x: 1, y: 1 },
      { w: 1 },
    ],
    [
      "a record's key",
      z.partialRecord(key, pair),
      {},
      { old: { w: 1, h: 1 }, undo: { w: 2, h: 2 } },
      { undo: { w: 2, h: 2 } },
    ],
    [
      'a field added to a replaced object',
      pair,
      { w: 0, h: 9 },
      { $replace: true, w: 1 },
      { w: 1, h: 9 },
    ],
    [
      'a rule across fields',
      pair.extend({ z: z.number() }).refine(({ w, h }) => w <= h, { path: ['h'] }),
      { w: 0, h: 1, z: 0 },
      { w: 5, z: 3 },
      { w: 0, h: 1, z: 3 },
    ],
    ['a field in a union', z.union([z.string(), pair.partial()]), '', { w: 1, h: 'x' }, { w: 1 }],
    ['an object for a number', z.number(), 0, { w: 1 }, 0],
  ])('%s', async (_name, part, fallback, stored, shown) => {
    const lib = part['~standard'].vendor === 'zod' ? z : v;
    const schema = lib.object({ part, other: lib.number() });
    const options = { schema, defaults: { part: fallback, other: 0 } };
    const { settings, saved, logger } = await settingsOn({ part: stored }, options);
    expect(settings.get('part')).toEqual(shown);
    await settings.set('other', 1);
    expect([await saved(), logger.messages.length]).toEqual([{ part: stored, other: 1 }, 1]);
  });

  test('through a change beside it, under a strict schema', async () => {
    const schema = z.strictObject({ theme: z.enum(['light']), win: pair });
    const { settings, saved } = await settingsOn(
      { theme: 'sepia', win: { w: 1, h: 2, x: 3 } },
      { schema, defaults: { theme: 'light', win: { w: 0, h: 0 } } },
    );
    await settings.set({ win: { w: 900 } });
    expect(await saved()).toEqual({ theme: 'sepia', win: { w: 900, h: 2, x: 3 } });
    await settings.set('theme', 'light');
    expect((await saved()).theme).toBe('light');
  });

  test('through an edit of its array, until that is replaced', async () => {
    const { settings, saved } = await settingsOn(
      { keys: ['save', 'retired', 'undo'] },
      { schema: z.object({ keys: z.array(key) }), defaults: { keys: [] } },
    );
    await settings.set('keys', [...settings.get('keys'), 'redo']);
    await settings.update(({ keys }) => ({ keys: keys.filter((name) => name !== 'undo') }));
    expect((await saved()).keys).toEqual(['save', 'retired', 'redo']);
    await settings.set('keys', ['undo']);
    expect((await saved()).keys).toEqual(['undo']);
  });

  test('unless it would undo the change', async () => {
    const schema = pair.extend({ theme: z.string() }).refine(({ w, h }) => w <= h);
    const options = { schema, defaults: { w: 0, h: 1, theme: '' } };
    const { settings, saved } = await settingsOn({ w: 5, theme: 7 }, options);
    await settings.set('h', 9);
    expect([settings.value, (await saved()).theme]).toEqual([{ w: 0, h: 9, theme: '' }, 7]);
  });
});

describe.each([z.object, z.strictObject])("a newer release's fields in items (%#)", (object) => {
  const [a, b] = ['a', 'b'].map((id) => ({ id, on: true, token: id.toUpperCase() }));
  const c = { id: 'c', on: true };
  const schema = z.object({ list: z.array(object({ id: z.string(), on: z.boolean() })) });
  const edit = (change) => (s) => s.update(({ list }) => ({ list: change(list) }));

  test.each([
    ['appending', edit((list) => [...list, c]), [a, b, c]],
    ['reordering', edit((list) => [c, ...list.reverse()]), [c, b, a]],
    ['removing', edit((list) => list.slice(1)), [b]],
    [
      'editing',
      edit((list) => list.slice(1).map((x) => ({ ...x, on: false }))),
      [{ ...b, on: false }],
    ],
    ['replacing an item', edit(([first]) => [first, c]), [a, c]],
    ['a patch', (s) => s.set({ list: [...s.get('list'), c] }), [a, b, c]],
    ['a set by name', (s) => s.set('list', [c, s.get('list')[1]]), [c, b]],
  ])('stay with their items after %s', async (_name, call, list) => {
    const { settings, saved } = await settingsOn(
      { list: [a, b] },
      { schema, defaults: { list: [] } },
    );
    await call(settings);
    expect(await saved()).toEqual({ list });
  });
});

describe('an item that an update puts in the place of another', () => {
  const alice = { name: 'alice', on: true, token: 'SECRET' };
  const bob = { name: 'bob', on: true };
  const item = z.object({
    id: z.number().nullish(),
    name: z.string(),
    on: z.boolean(),
    age: z.number().default(0),
  });
  const options = { schema: z.object({ list: z.array(item).default([]) }) };

  async function updated(list, change) {
    const { settings, saved, logger } = await settingsOn({ list }, options);
    logger.messages.length = 0;
    await settings.update((now) => ({ list: change(now.list) }));
    return { list: (await saved()).list, logged: logger.messages };
  }

  test.each([
    ['no id', {}, {}],
    ['an id of null', { id: null }, { id: null }],
    ['another id', { id: 1 }, { id: 2 }],
  ])('gets none of its hidden parts, with %s', async (_name, oldId, newId) => {
    const { list } = await updated([{ ...alice, ...oldId }], () => [{ ...bob, ...newId }]);
    expect(list).toEqual([{ ...bob, ...newId }]);
  });

  test('keeps them with the same id, however much has changed', async () => {
    const edited = { id: 0, name: 'Alice', on: false };
    const { list, logged } = await updated([{ ...alice, id: 0 }], () => [bob, edited]);
    expect(list).toEqual([bob, { ...edited, token: 'SECRET' }]);
    expect(logged).toEqual([]);
  });

  test.each([
    ['an unknown field', alice],
    ['an invalid field', { name: 'alice', on: true, age: 'SECRET' }],
  ])('has the loss of %s logged once, by its place alone', async (_name, old) => {
    const { logged } = await updated([bob, old], ([first]) => [first, { ...bob, name: 'eve' }]);
    expect(logged).toEqual([expect.stringContaining('parts of "list.1" in')]);
    expect(logged[0]).not.toMatch(/SECRET|alice/);
  });

  test.each([
    ['an item is only removed', [alice, bob], (list) => list.slice(1)],
    ['an item is only added', [alice], (list) => [bob, ...list]],
    ['the old item hid nothing', [bob], () => [{ ...bob, on: false }]],
  ])('has nothing logged where %s', async (_name, list, change) => {
    expect((await updated(list, change)).logged).toEqual([]);
  });
});

describe('allowNewerVersion', () => {
  const schema = z.object({ theme: z.enum(['light', 'dark']), zoom: z.number(), win: pair });
  const defaults = { theme: 'light', zoom: 1, win: { w: 0, h: 0 } };
  const newer = { theme: { name: 'sepia' }, zoom: 2, win: { w: 1, x: 1 }, beta: true };
  const options = { schema, defaults, migrations: { 1: () => ({}) }, allowNewerVersion: true };

  test('starts on what it can read, and writes only what it sets', async () => {
    const { settings, stored } = await settingsOn(newer, options, 3);
    expect(settings.value).toEqual({ ...defaults, zoom: 2, win: { w: 1, h: 0 } });
    await settings.set('win.w', 5);
    await settings.update(({ zoom }) => ({ zoom: zoom + 1 }));
    const { typeId, payload } = await stored();
    expect([typeId, payload]).toEqual(['settings:v3', { ...newer, zoom: 3, win: { w: 5, x: 1 } }]);
  });

  test.each([schema, undefined])(
    "reset spares the newer release's own settings (%#)",
    async (own) => {
      const { settings, saved } = await settingsOn(newer, { ...options, schema: own }, 3);
      await settings.reset();
      expect(await saved()).toEqual({ beta: true });
    },
  );

  test('is needed, and the error names it', async () => {
    await expect(settingsOn(newer, { defaults }, 1)).rejects.toThrow('allowNewerVersion');
  });
});

describe('a migration', () => {
  const upper = (keys) =>
    Object.fromEntries(Object.entries(keys).map(([k, x]) => [k, x.toUpperCase()]));
  const all = { save: 's', open: 'o' };

  test.each([
    ['maps over', ({ keys }) => ({ keys: upper(keys) }), { keys: { save: 'S' }, hot: all }],
    ['moves', ({ keys }) => ({ hot: keys }), { keys: all, hot: { save: 's' } }],
    ['maps and moves', ({ keys }) => ({ hot: upper(keys) }), { keys: all, hot: { save: 'S' } }],
  ])(
    'that %s a record sees only its data, and a removed default stays away',
    async (_n, migrate, value) => {
      const defaults = { keys: all, hot: all };
      const { settings, cache } = await settingsOn({}, { defaults });
      await settings.update(() => ({ keys: { save: 's' } }));
      await openSettings(cache, { defaults, migrations: { 1: migrate } });
      expect((await openSettings(cache, { defaults, version: 1 })).value).toEqual(value);
    },
  );

  test('that waits for the lock holds up neither the start nor a window, and is saved later', async () => {
    const first = await fileCache();
    await (await openSettings(first, { defaults: {} })).set('a', 1);
    await first.close();
    const held = deferred();
    const lock = () => held.promise.then(() => ({ release: async () => {} }));
    const { cache } = spiedCache(first.path, { lock });
    const options = { defaults: {}, migrations: { 1: ({ a }) => ({ b: a }) } };
    const page = await windowCache(cache);
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    for (const where of [cache, page]) {
      const opening = openSettings(where, options);
      while (vi.getTimerCount() === 0) await nextTask();
      vi.runOnlyPendingTimers();
      expect((await opening).value).toEqual({ b: 1 });
    }
    vi.useRealTimers();
    const closing = cache.close();
    held.resolve();
    await closing;
    const { typeId, payload } = readJson(first.path).entries.settings;
    expect([typeId, payload]).toEqual(['settings:v1', { b: 1 }]);
  });

  test('that cannot get the lock is used, and saved with the next change', async () => {
    const first = await fileCache();
    await (await openSettings(first, { defaults: {} })).set('a', 1);
    await first.close();
    let isLocked = true;
    const lock = async () => {
      if (isLocked) throw new CacheError('LOCK_TIMEOUT', 'held');
      return { release: async () => {} };
    };
    const logger = testLogger();
    const { cache } = spiedCache(first.path, { lock }, { logger });
    let runs = 0;
    const migrations = { 1: ({ a }) => ({ b: a, run: ++runs }) };
    const settings = await openSettings(cache, { defaults: {}, migrations });
    expect([settings.value, logger.messages]).toEqual([{ b: 1, run: 1 }, ['held']]);
    isLocked = false;
    await settings.set('c', 2);
    const { typeId, payload } = readJson(first.path).entries.settings;
    expect([typeId, payload]).toEqual(['settings:v1', { b: 1, run: 1, c: 2 }]);
  });
});

test('many items that break a rule of their own cost few checks', async () => {
  let checks = 0;
  const item = pair
    .partial()
    .required({ w: true })
    .refine(({ w, h }) => w > 0 && (h ?? w) >= w);
  const schema = z.object({ list: z.preprocess((list) => ++checks && list, z.array(item)) });
  const many = (items) => Array.from({ length: 100 }, () => items).flat();
  const list = many([{ w: 0 }, { w: 2, h: 1 }, { w: 1, h: 1 }]);
  const { settings } = await settingsOn({ list }, { schema, defaults: { list: [] } });
  expect(settings.get('list')).toEqual(many([{ w: 2 }, { w: 1, h: 1 }]));
  expect(checks).toBeLessThan(20);
});

const range = (length) => Array.from({ length }, (_, index) => index);
const unique = z.array(z.number()).refine((list) => new Set(list).size === list.length);
const repeats = range(2000).map((n) => (n % 500 === 499 ? 0 : n));

test.each([
  ['is too long', z.array(z.number()).max(1500), range(2000), range(1500)],
  ['is too long, and may not be empty', z.array(z.number()).min(3).max(5), range(9), range(5)],
  ['has repeats', unique.min(1), repeats, [...new Set(repeats)]],
  ['fails without naming an item', z.custom((list) => list.length === 0), range(2000), []],
  ['cannot pass', z.custom((list) => list[0] === -1), range(2000), [-1]],
])('a list that %s is searched in few checks', async (_name, list, stored, shown) => {
  let checks = 0;
  const schema = z.object({ list: z.preprocess((value) => ++checks && value, list) });
  const fallback = list.safeParse([-1]).success ? [-1] : shown.slice(0, 3);
  const { settings } = await settingsOn({ list: stored }, { schema, defaults: { list: fallback } });
  expect(settings.get('list')).toEqual(shown);
  expect(checks).toBeLessThan(150);
});
