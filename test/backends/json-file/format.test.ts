import fs from 'node:fs';
import { expect, test } from 'vitest';
import { defineCodec } from '../../../src/index.js';
import { fileCache, fixture, readJson, testClock, testLogger } from '../../support/index.js';
import { cacheText, originalsOf, valuesOf, withFiles } from './files.js';

const same = (name) => fs.readFileSync(fixture('same', name));
const clean = String(same('clean.json'));
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ...fs.readdirSync(fixture('same')).map((name) => [name, same(name)]),
  ['times in quotes', clean.replace(/\d{13}/g, '"$&"')],
  ['UTF-16 BE', utf16(`\ufeff${clean}`).swap16()],
  ['UTF-16 without a BOM', utf16(clean)],
])('%s reads as the clean file does', async (name, bytes) => {
  const file = withFiles({ '': bytes });
  const logger = testLogger();
  for (const isRewritten of [false, true]) {
    const cache = await fileCache({ path: file, logger, clock: testClock() });
    expect(await valuesOf(cache)).toEqual({
      city: 'São Paulo',
      prefs: { theme: 'dark', zoom: 1.25 },
    });
    expect(await cache.keysByTag('ui')).toEqual(['prefs']);
    expect(await cache.get('old', { allowExpired: true })).toBe(1);
    if (!isRewritten) await cache.put('city', 'São Paulo');
  }
  const isGuess = name === 'windows-1252.json';
  expect(logger.messages).toEqual(isGuess ? [expect.stringContaining('Windows-1252')] : []);
  expect(originalsOf(file)).toEqual(isGuess ? [bytes] : []);
});

test.each(['{}', '{"schemaVersion":1}', '{"entries":{}}'])('%s is an empty cache', async (text) => {
  const file = withFiles({ '': text });
  expect(await (await fileCache({ path: file })).keys()).toEqual([]);
  expect(originalsOf(file)).toEqual([]);
});

test("the Dart package's file opens whole, and is written back as it was", async () => {
  const file = withFiles({ '': fs.readFileSync(fixture('dart.json')) });
  const cache = await fileCache({ path: file, clock: testClock() });
  const codec = defineCodec({ typeId: 'user', encode: (user) => user, decode: (user) => user });
  expect(await cache.get('config')).toEqual({ theme: 'dark', version: 2 });
  expect(await cache.get('user_1', { codec })).toEqual({ name: 'Ana', age: 30 });
  expect(await cache.keysByTag('session')).toEqual(['user_1']);

  await cache.put('ours', 1);
  const { entries, ...rest } = readJson(file);
  const { ours, ...theirs } = entries;
  expect({ ...rest, entries: theirs }).toEqual(readJson(fixture('dart.json')));
  expect(Object.keys(ours)).toEqual(Object.keys(theirs.config));
});

test('the file has one entry a line', async () => {
  const cache = await fileCache({ clock: testClock(1700000000000) });
  await cache.put('me', { name: 'Ana' }, { tags: ['session'] });
  await cache.put('n', 'é\n', { ttl: 5 });
  expect(fs.readFileSync(cache.path, 'utf8')).toBe(`{"schemaVersion":1,"entries":{
"me":{"key":"me","typeId":"json","payload":{"name":"Ana"},"createdAt":1700000000000,"expiresAt":null,"tags":["session"]},
"n":{"key":"n","typeId":"json","payload":"é\\n","createdAt":1700000000000,"expiresAt":1700000000005,"tags":[]}
},"tagIndex":{
"session":["me"]
}}
`);
});

test('unknown fields survive a rewrite, and a wrong tagIndex is rebuilt', async () => {
  const entry = '{"payload":1,"tags":["t"],"etag":"x","__proto__":{"y":2}}';
  const file = withFiles({ '': `{"owner":[1],"entries":{"a":${entry}},"tagIndex":{"u":["a"]}}` });
  const cache = await fileCache({ path: file });
  expect(await cache.keysByTag('u')).toEqual([]);
  await cache.update('a', (n) => n + 1);
  const { owner, tagIndex } = readJson(file);
  expect({ owner, tagIndex }).toEqual({ owner: [1], tagIndex: { t: ['a'] } });
  expect(fs.readFileSync(file, 'utf8')).toContain('"etag":"x","__proto__":{"y":2}}');
});

test('values and keys come back from the file exactly', async () => {
  const texts = ['456', 'true', 'null', '{"a":1}', '\ud800', '\ufeff\0\u2028', '__proto__', '😀'];
  const others = [null, false, 0, -0, '', 1e21, 5e-324, 2 ** 60, JSON.parse('{"__proto__":1}')];
  const pairs = [...texts.map((text) => [text, text]), ...others.map((item, n) => [`${n}`, item])];
  const { path } = await fileCache().then((cache) => cache.putMany(pairs).then(() => cache));
  expect(await (await fileCache({ path })).getAll()).toEqual(new Map(pairs));
  expect(originalsOf(path)).toEqual([]);
});

test('an integer that JavaScript would round is logged, and the original kept', async () => {
  const text = cacheText({ id: 0 }).replace(':0}', ':9007199254740993}');
  const [file, logger] = [withFiles({ '': text }), testLogger()];
  await fileCache({ path: file, logger });
  expect(logger.messages).toEqual([expect.stringContaining('2^53')]);
  expect(originalsOf(file).map(String)).toEqual([text]);
});

test('expiry is absolute: a reopen does not start it over', async () => {
  const clock = testClock();
  const cache = await fileCache({ clock });
  await cache.put('a', 1, { ttl: '30d' });
  clock.advance(30 * 86_400_000 - 1);
  const reopened = await fileCache({ path: cache.path, clock });
  expect(await reopened.get('a')).toBe(1);
  clock.advance(1);
  expect(await reopened.get('a')).toBeUndefined();
});
