import fs from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { fileCache, testLogger } from '../../support/index.js';
import { originalsOf, standardText, valuesIn, valuesOf, withFiles } from './files.js';

// No editor is at work here, so there is nobody to wait for.
vi.mock('../../../src/base/timers.js', async (original) => ({
  ...(await original()),
  sleep: async () => {},
}));

const NOW = { a: 'á now', b: 'b now', c: 'c now' };
const BACKUP = { a: 'a then', b: 'b then', c: 'c then', purged: 'then' };
const TEXT = standardText(NOW, { note: 'kept' });
const { b: _b, ...WITHOUT_B } = NOW;

async function load(files, options) {
  const [file, logger] = [withFiles(files), testLogger()];
  const cache = await fileCache({ path: file, logger, ...options });
  return { file, cache, values: await valuesOf(cache), logged: logger.messages };
}

describe.each([
  ['a lost quote', TEXT.replace('"b now"', '"b now')],
  ['a lost brace', TEXT.replace('"b":{', '"b":')],
  ['a lost quote in its name', TEXT.replace('"b":{', 'b":{')],
  ['a misspelt field', TEXT.replace('"payload":"b now"', '"paylod":"b now"')],
  [
    'a byte that is not UTF-8',
    Buffer.from(TEXT).map((byte, at, all) => (at === all.indexOf('b now') ? 0xe9 : byte)),
  ],
  [
    'CRLF and a BOM around it',
    `\ufeff${TEXT.replace('"b now"', 'b now').replaceAll('\n', '\r\n')}`,
  ],
  ['UTF-16 around it', Buffer.from(`\ufeff${TEXT.replace('"b now"', 'b now')}`, 'utf16le')],
])('a line with %s', (_name, damaged) => {
  test.each([
    ['is taken from the backup', { '.bak': standardText(BACKUP) }, { ...NOW, b: 'b then' }],
    ['costs only its entry', {}, WITHOUT_B],
  ])('%s', async (_what, backup, expected) => {
    const { file, cache, values, logged } = await load({ '': damaged, ...backup });
    expect(values).toEqual(expected);
    expect([originalsOf(file), logged.length]).toEqual([[Buffer.from(damaged)], 1]);
    await cache.put('d', 1);
    expect(valuesIn(file)).toEqual({ ...expected, d: 1 });
    expect(fs.readFileSync(file, 'utf8')).toContain('"note":"kept"');
  });
});

test.each([
  ['a lost comma', TEXT.replace(']},\n"b"', ']}\n"b"')],
  ['a typo in the first line', TEXT.replace('"entries":', '"entries"')],
  ['a typo in the tag index', TEXT.replace('"t":[', '"t"[')],
])('%s costs nothing', async (_name, damaged) => {
  expect(damaged).not.toBe(TEXT);
  expect((await load({ '': damaged, '.bak': standardText(BACKUP) })).values).toEqual(NOW);
});

test('a block of zeros costs the lines that it covers', async () => {
  const damaged = Buffer.from(TEXT).fill(0, TEXT.indexOf('now'), TEXT.indexOf('b now'));
  const { values } = await load({ '': damaged, '.bak': standardText(BACKUP) });
  expect(values).toMatchObject({ a: 'a then', b: 'b then', c: 'c now' });
});

test.each([
  ['prefers a whole backup', { '.bak': standardText(BACKUP) }, BACKUP],
  ['keeps its whole lines if there is none', {}, { a: NOW.a, b: NOW.b }],
])('a file cut short %s', async (_name, backup, expected) => {
  const cut = TEXT.slice(0, TEXT.indexOf('c now'));
  expect((await load({ '': cut, ...backup })).values).toEqual(expected);
});

test('a running app mends a line from memory, and keeps the edits beside it', async () => {
  const { file, cache } = await load({ '': TEXT });
  await cache.put('b', 'b later');
  const text = fs.readFileSync(file, 'utf8');
  fs.writeFileSync(file, text.replace('"b later"', 'oops').replace('c now', 'c edited'));
  await cache.put('d', 1);
  expect(valuesIn(file)).toEqual({ a: NOW.a, b: 'b later', c: 'c edited', d: 1 });
});

test('without recovery, a damaged line is FILE_CORRUPT', async () => {
  const files = { '': TEXT.replace('"b now"', 'oops') };
  await expect(load(files, { enableRecovery: false })).rejects.toMatchObject({
    code: 'FILE_CORRUPT',
  });
});
