import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { openSettings } from '../../src/index.js';
import { fileCache } from '../support/index.js';

const defaults = { theme: 'light', window: { width: 800, height: 600 } };
const namesOf = ({ problems }) => problems.map(({ name }) => name);

/** Settings over values that another program has stored. */
async function over(stored, options = { defaults }) {
  const cache = await fileCache({ logger() {} });
  const other = await openSettings(cache, { defaults: {} });
  await other.set(stored);
  return { settings: await openSettings(cache, options), other };
}

describe('a value that the schema refuses', () => {
  const quoting = z.number({ error: ({ input }) => `not ${input}` });
  const schema = z.object({
    zoom: quoting.default(1),
    window: z.object({ width: quoting }).default({ width: 800 }),
    sizes: z.array(quoting).default([]),
  });

  test('is listed by its path, without the value', async () => {
    const stored = { window: { width: 'hunter2' }, sizes: [1, 'hunter2'], zoom: 2 };
    const { settings } = await over(stored, { schema });
    expect(namesOf(settings).sort()).toEqual(['sizes.1', 'window.width']);
    expect(JSON.stringify(settings.problems)).not.toContain('hunter2');
  });

  test('is reported as it comes and goes, though no value changes', async () => {
    const { settings, other } = await over({}, { schema });
    const heard = [];
    settings.watchProblems((now, before) => heard.push([now.length, before.length]));
    await other.set('zoom', 'x');
    await settings.set('zoom', 1);
    expect(heard).toEqual([
      [1, 0],
      [0, 1],
    ]);
  });

  test('is in the same frozen array until the problems change', async () => {
    const { settings } = await over({ zoom: 'x' }, { schema });
    const { problems } = settings;
    await settings.set('sizes', [1]);
    expect(settings.problems).toBe(problems);
    expect([problems, ...problems].every(Object.isFrozen)).toBe(true);
  });
});

test('a name in the wrong case is listed with the right one', async () => {
  const { settings } = await over({ Theme: 'dark', window: { WIDTH: 1 }, unknown: 1 });
  expect(settings.problems).toEqual([
    { name: 'Theme', message: '"Theme" is not a setting. It is spelt "theme".' },
    { name: 'window.WIDTH', message: '"window.WIDTH" is not a setting. It is spelt "width".' },
  ]);
});

const shape = { window: z.object({ width: z.number(), height: z.number() }) };
describe.each([
  ['no schema', undefined],
  ['a schema that strips', z.object(shape)],
  ['a schema that keeps', z.looseObject(shape)],
  ['a schema that refuses', z.strictObject({ ...shape, theme: z.string() })],
])('a dot path that is stored as a name, with %s', (_name, schema) => {
  const start = async () => (await over({ 'window.width': 5 }, { defaults, schema })).settings;

  test('is listed with the right spelling', async () => {
    expect((await start()).problems).toEqual([
      { name: 'window.width', message: expect.stringContaining('"window": { "width": … }') },
    ]);
  });

  test('is not what get and set mean', async () => {
    const settings = await start();
    expect(settings.get('window.width')).toBe(800);
    await settings.set('window.width', 900);
    expect(settings.get('window.width')).toBe(900);
    expect(settings.get('window').width).toBe(900);
  });

  test('goes with a reset', async () => {
    const settings = await start();
    await settings.reset('window.width');
    expect(settings.export().values).toEqual({});
  });
});

test('an app whose own names hold dots sees no problem', async () => {
  const own = { ...defaults, 'window.width': 1, keys: { g: 'down' } };
  const stored = { 'window.width': 5, 'window.title': 'a', keys: { G: 'end' } };
  const { settings } = await over(stored, { defaults: own });
  expect(settings.problems).toEqual([]);
  expect(settings.get('window.width')).toBe(5);
});

test.each([
  ['a name and a value', (settings) => settings.set('window', { $replace: false })],
  ['a path', (settings) => settings.set('window.$replace', true)],
  ['a patch', (settings) => settings.set({ window: { $replace: true } })],
  ['an update', (settings) => settings.update(() => ({ window: { $replace: 'x' } }))],
])('a field named $replace is refused in %s', async (_name, change) => {
  await expect(change((await over({})).settings)).rejects.toMatchObject({
    code: 'ENCODE_FAILED',
    message: expect.stringContaining('"window.$replace"'),
  });
});
