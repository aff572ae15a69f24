// Random changes, saves, failures and outside writes, against a model of what is saved and shown.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { createTypedCache, MemoryCacheBackend, openSettings } from '../../src/index.js';
import { runs } from '../durability/scale.js';
import { holdingWrites, nextTask, settingsOn } from './support.js';

const schema = z.object({
  count: z.number(),
  name: z.string(),
  list: z.array(z.number()),
  keys: z.record(z.string(), z.number()),
});
const defaults = { count: 0, name: '', list: [], keys: { a: 0, b: 0 } };

/** Each change as a call, and as what it makes of the value. `undefined` stands for a refusal. */
const CHANGES = {
  set: (n) => [(s) => s.set('name', `${n}`), (v) => ({ ...v, name: `${n}` })],
  merge: (n) => [(s) => s.set({ keys: { a: n } }), (v) => ({ ...v, keys: { ...v.keys, a: n } })],
  replace: (n) => [(s) => s.set('keys', { c: n }), (v) => ({ ...v, keys: { c: n } })],
  path: (n) => [(s) => s.set('keys.b', n), (v) => ({ ...v, keys: { ...v.keys, b: n } })],
  add: (n) => [
    (s) => s.update(({ count, list }) => ({ count: count + 1, list: [...list, n] })),
    (v) => ({ ...v, count: v.count + 1, list: [...v.list, n] }),
  ],
  resetPath: () => [(s) => s.reset('keys.a'), (v) => ({ ...v, keys: { ...v.keys, a: 0 } })],
  resetAll: () => [(s) => s.reset(), () => defaults],
  invalid: () => [(s) => s.set('count', 'many'), () => undefined],
};
const change = fc.tuple(fc.constantFrom(...Object.keys(CHANGES)), fc.nat(3));
const step = fc.oneof(
  fc.record({ own: fc.array(change, { minLength: 1, maxLength: 3 }) }),
  fc.record({ outside: change }),
  fc.record({ lands: fc.boolean() }),
  fc.constant({ lands: true }),
);

async function play(steps) {
  const [backend, held] = [new MemoryCacheBackend(), []];
  const open = (decorators) =>
    openSettings(createTypedCache({ backend, decorators }), { schema, defaults });
  const [settings, other] = [await open([holdingWrites(held)]), await open([])];
  let saved = defaults;
  /** What the write under way was based on. An outside change shows once that write has ended. */
  let basis = saved;
  let pending = [];
  const expected = () => pending.reduce((value, { apply }) => apply(value) ?? value, basis);
  let heard = [];
  let last = settings.value;
  settings.subscribe((value, previous) => {
    heard.push({ value, isChained: previous === last });
    last = value;
  });

  async function run({ own = [], outside, lands }) {
    heard = [];
    const isQuiet = lands && basis === saved;
    for (const [kind, n] of own) {
      const [call, apply] = CHANGES[kind](n);
      const made = { apply };
      const end = (isSaved) => {
        pending = pending.filter((each) => each !== made);
        if (isSaved) saved = apply(saved);
      };
      pending.push(made);
      call(settings).then(
        () => end(true),
        () => end(false),
      );
      expect([settings.value, last]).toEqual([expected(), expected()]);
    }
    if (own.length > 0) heard = [];
    if (outside) {
      const [call, apply] = CHANGES[outside[0]](outside[1]);
      await call(other).catch(() => {});
      saved = apply(saved) ?? saved;
    }
    const isEnding = held.length === 0 || lands !== undefined;
    if (lands) held.shift()?.resolve();
    else if (lands === false) held.shift()?.reject(new Error('disk full'));
    await nextTask();
    if (isEnding) basis = saved;
    expect({ saved: other.value, shown: settings.value }).toEqual({ saved, shown: expected() });
    expect(last).toBe(settings.value);
    expect(heard.every(({ isChained }) => isChained)).toBe(true);
    // A save that lands changes nothing that is shown, not even for a moment.
    if (isQuiet || own.length > 0) expect(heard).toEqual([]);
  }

  for (const each of steps) await run(each);
  while (held.length > 0) await run({ lands: true });
  expect([pending, settings.value]).toEqual([[], saved]);
}

test('what is shown is what is saved, with the pending changes applied in order', () =>
  fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 20, size: 'max' }), play),
    runs(60, 3000),
  ));

test('whatever is stored, a change shows exactly and leaves other settings stored as they were', () => {
  const item = z.strictObject({ id: z.number(), note: z.string().optional() });
  const shape = z.strictObject({
    name: z.string(),
    items: z.array(item).max(3),
    range: z.object({ min: z.number(), max: z.number() }).refine(({ min, max }) => min <= max),
    keys: z.record(z.string(), z.enum(['x', 'y'])),
  });
  const initial = { name: '', items: [], range: { min: 0, max: 2 }, keys: { id: 'x' } };
  const { junk } = fc.letrec((tie) => ({
    junk: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(0, 1, 3, 'x', 'y', null),
      fc.array(tie('junk'), { maxLength: 5 }),
      fc.dictionary(fc.constantFrom('id', 'note', 'min', 'max', 'new'), tie('junk'), {
        noNullPrototype: true,
      }),
    ),
  }));
  const name = fc.constantFrom('name', 'items', 'range', 'keys', 'other');
  const edit = fc.constantFrom(
    ['name', () => 'n'],
    ['items', (items) => [{ id: 9 }, ...items].slice(0, 3)],
    ['items', (items) => items.slice(1)],
    ['range', ({ min }) => ({ min, max: min })],
    ['range', ({ min }) => ({ min, max: 5 })],
    ['keys', (keys) => ({ ...keys, new: 'y' })],
    ['keys', () => ({})],
  );
  const check = async (payload, [target, next], isUpdate) => {
    const options = { schema: shape, defaults: initial };
    const { settings, cache, saved } = await settingsOn(payload, options);
    const wanted = { ...settings.value, [target]: next(settings.get(target)) };
    if (isUpdate) await settings.update(() => wanted);
    else await settings.set(target, wanted[target]);
    expect([settings.value, (await openSettings(cache, options)).value]).toEqual([wanted, wanted]);
    expect({ ...(await saved()), [target]: 0 }).toEqual({ ...payload, [target]: 0 });
  };
  return fc.assert(
    fc.asyncProperty(fc.dictionary(name, junk), edit, fc.boolean(), check),
    runs(80, 5000),
  );
});
