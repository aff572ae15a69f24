import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { openSettings, withCircuitBreaker, withEncryption, withLogging } from '../../src/index.js';
import { openWindow, windowCache } from '../platforms/electron/support/windows.js';
import { bundleScript } from '../support/bundle.js';
import { deferred, fileCache, readJson } from '../support/index.js';

const SECRET = 'hunter2';
const defaults = { zoom: 1 };

function filesWithSecret(file) {
  const folder = path.dirname(file);
  const holds = ({ name }) => fs.readFileSync(path.join(folder, name), 'utf8').includes(SECRET);
  const files = fs.readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile());
  return files.filter(holds).map(({ name }) => name);
}

/** Settings with `values` in the file, and in the backup or the journal. */
async function holding(values, { options, reach = (cache) => cache, schema } = {}) {
  const cache = await fileCache(options);
  const settings = await openSettings(await reach(cache), { defaults, schema });
  await settings.set(values);
  await settings.set('zoom', 2);
  return { cache, settings };
}

const account = { id: 1, token: SECRET };

test.each([
  ['a reset', { key: SECRET }, (s) => s.reset('key')],
  ['a reset of all', { key: SECRET }, (s) => s.reset()],
  ['an empty string', { key: SECRET }, (s) => s.set('key', '')],
  ['null', { account }, (s) => s.set('account', null)],
  ['a smaller object', { account }, (s) => s.set('account', { id: 2 })],
  ["a record's key", { hosts: { [SECRET]: 1 } }, (s) => s.update(() => ({ hosts: {} }))],
  ['a shorter list', { list: [account] }, (s) => s.set('list', [])],
  ['a list of the same length', { list: ['a', SECRET] }, (s) => s.set('list', ['b', 'a'])],
  ['another item', { list: [account] }, (s) => s.set('list', [{ id: 2, token: 'new' }])],
  [
    'an item that looks alike',
    { list: [{ on: true, token: SECRET }] },
    (s) => s.set('list', [{ on: true, token: 'new' }]),
  ],
  [
    'a field of an item that has moved, and has no id',
    {
      list: [
        { x: 1, pins: { [SECRET]: 1 } },
        { x: 2, pins: {} },
      ],
    },
    (s) => s.set('list', [{ x: 2, pins: {} }, { x: 1 }]),
  ],
  ["an item's field", { list: [account] }, (s) => s.set('list', [{ id: 1 }])],
  [
    'one of several changes',
    { key: SECRET },
    (s) => Promise.all([s.reset('key'), s.set('zoom', 3)]),
  ],
])('%s leaves the old value in no file', async (_name, values, change) => {
  const { cache, settings } = await holding(values);
  expect(filesWithSecret(cache.path)).toEqual(['cache.json', 'cache.json.bak']);
  await change(settings);
  expect(filesWithSecret(cache.path)).toEqual([]);
});

const plain = (text) => text;
const decorators = [
  withLogging(() => {}),
  withCircuitBreaker(),
  withEncryption({ encrypt: plain, decrypt: plain }),
];

test.each([
  ['with a journal', { options: { journal: true } }],
  ['with writeDelay', { options: { writeDelay: '1h' } }],
  ['through decorators', { options: { decorators } }],
  ['in a window', { reach: windowCache }],
])('so does a reset %s', async (_name, setUp) => {
  const { cache, settings } = await holding({ key: SECRET }, setUp);
  if (setUp.options?.writeDelay) await cache.flush();
  await settings.reset('key');
  if (setUp.options?.writeDelay) await cache.flush();
  expect(filesWithSecret(cache.path)).toEqual([]);
});

test('so does a reset in a window that encrypts', async () => {
  const reach = (cache) => openWindow(cache).connect({ decorators });
  const { cache, settings } = await holding({ key: SECRET }, { reach });
  await settings.reset('key');
  expect(filesWithSecret(cache.path)).toEqual([]);
});

test("so does a change of a union's kind", async () => {
  const kinds = [
    z.object({ kind: z.literal('none') }),
    z.object({ kind: z.literal('http'), password: z.string() }),
  ];
  const schema = z.object({
    zoom: z.number(),
    proxy: z.discriminatedUnion('kind', kinds).optional(),
  });
  const { cache, settings } = await holding(
    { proxy: { kind: 'http', password: SECRET } },
    { schema },
  );
  await settings.set('proxy.kind', 'none');
  expect(filesWithSecret(cache.path)).toEqual([]);
});

test('so does a migration', async () => {
  const { cache, settings } = await holding({ key: SECRET });
  await settings.close();
  await openSettings(cache, { defaults, migrations: { 1: ({ zoom }) => ({ zoom }) } });
  expect(filesWithSecret(cache.path)).toEqual([]);
});

const child = bundleScript('test/settings/reset-child.js');

test('so does a reset that is saved as the process exits', async () => {
  const { cache } = await holding({ key: SECRET });
  await cache.close();
  execFileSync(process.execPath, [child, cache.path]);
  expect(filesWithSecret(cache.path)).toEqual([]);
});

describe('a value that is only replaced is one line of a journal', () => {
  test.each([
    ['a number', 1, 2],
    ['a string', 'light', 'dark'],
    ['a position', [1, 2], [3, 4]],
    ['points', [{ x: 1, y: 2 }], [{ x: 3, y: 4 }]],
    ['an edited item', [{ id: 1, name: 'a' }], [{ id: 1, name: 'b' }]],
    ['a longer list', ['a', 'b'], ['c', 'b', 'a']],
    ['null', null, { id: 1 }],
  ])('%s', async (_name, before, after) => {
    const { cache, settings } = await holding({ part: before }, { options: { journal: true } });
    await settings.set('part', after);
    expect(readJson(cache.path).entries.settings.payload).toEqual({ part: before });
  });
});

test('a reset is no erasure for a fetch that is under way', async () => {
  const { cache, settings } = await holding({ key: SECRET });
  const slow = deferred();
  const fetching = cache.getOrFetch('me', () => slow.promise);
  const removals = [];
  cache.view().core.watch(({ remove }) => removals.push(remove));
  await settings.reset('key');
  expect(removals).toEqual([undefined]);
  slow.resolve('Ana');
  await fetching;
  expect(await cache.get('me')).toBe('Ana');
});

test('a list that is set empty loses its invalid items, even if it showed none', async () => {
  const cache = await fileCache();
  await cache.put('settings', { accounts: [{ user: 1, password: SECRET }] });
  const schema = z.object({ accounts: z.array(z.object({ user: z.string() })).default([]) });
  await (await openSettings(cache, { schema })).set('accounts', []);
  expect(filesWithSecret(cache.path)).toEqual([]);
});
