import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { readTree } from '../../durability/simulated-disk.js';
import { fileCache, spiedCache, testClock, testLogger } from '../../support/index.js';
import { cacheText, namesBeside, originalsOf, valuesIn, valuesOf, withFiles } from './files.js';

// No editor is at work here, so there is nobody to wait for.
vi.mock('../../../src/base/timers.js', async (original) => ({
  ...(await original()),
  sleep: async () => {},
}));

const BAK = cacheText({ from: 'bak' });
const TMP = cacheText({ from: 'tmp' });
const STUMP = '{"schemaVersion":1,\n"entr';

async function load(files, options = {}) {
  const file = withFiles(files);
  const logger = testLogger();
  const cache = await fileCache({ path: file, logger, clock: testClock(), ...options });
  return { file, cache, values: await valuesOf(cache), logged: logger.messages };
}

async function expectRefusal(files, code, options = {}) {
  const file = withFiles(files);
  const before = readTree(path.dirname(file));
  await expect(fileCache({ path: file, ...options })).rejects.toMatchObject({ code, path: file });
  await expect(spiedCache(file, {}, options).cache.put('a', 1)).rejects.toMatchObject({ code });
  expect(readTree(path.dirname(file))).toEqual(before);
}

describe('with no file', () => {
  test.each([
    ['a backup alone is not used', { '.bak': BAK }, {}],
    ['a whole .tmp is used', { '.bak': BAK, '.tmp': TMP }, { from: 'tmp' }],
    ['a cut .tmp gives way to the backup', { '.bak': BAK, '.tmp': STUMP }, { from: 'bak' }],
    ['a cut .tmp alone gives an empty cache', { '.tmp': STUMP }, {}],
  ])('%s', async (_name, files, expected) => {
    expect((await load(files)).values).toEqual(expected);
  });
});

describe.each([
  ['empty', '', 'empty'],
  ['all NULs', '\0'.repeat(500), 'a NUL byte at line 1, column 1'],
  ['cut short', STUMP, 'cut short at line 2, column 6'],
  ['with a typo', '{"entries":{\n"a":{"payload":tru}}}', 'not JSON at line 2, column 16'],
  ['in mixed encodings', Buffer.from('["\xc3\xa9",\n"\xe9"]', 'latin1'), 'invalid UTF-8 on line 2'],
])('a file that is %s', (_name, damaged, cause) => {
  test.each([
    ['the backup', { '.bak': BAK, '.tmp': TMP }, { from: 'bak' }],
    ['.tmp', { '.bak': STUMP, '.tmp': TMP }, { from: 'tmp' }],
    ['nothing', {}, {}],
  ])('is restored from %s, kept and logged', async (_source, spares, expected) => {
    const { file, values, logged } = await load({ '': damaged, ...spares });
    expect(values).toEqual(expected);
    expect(valuesIn(file)).toEqual(expected);
    expect(originalsOf(file)).toEqual([Buffer.from(damaged)]);
    expect(logged).toEqual([expect.stringContaining(`(${cause})`)]);
  });

  test('is FILE_CORRUPT and untouched without recovery', async () => {
    await expectRefusal({ '': damaged, '.bak': BAK }, 'FILE_CORRUPT', { enableRecovery: false });
  });
});

test.each([undefined, '1h'])(
  'clear resets a damaged file even without recovery (writeDelay: %s)',
  async (writeDelay) => {
    const file = withFiles({ '': STUMP, '.bak': BAK });
    const { cache } = spiedCache(file, {}, { enableRecovery: false, writeDelay, logger() {} });
    await cache.clear();
    await cache.flush();
    expect([valuesIn(file), valuesIn(`${file}.bak`)]).toEqual([{}, {}]);
  },
);

test('neither a damaged file nor a reset one replaces the only good backup', async () => {
  const { file, cache } = await load({ '': STUMP, '.bak': BAK });
  expect(valuesIn(`${file}.bak`)).toEqual({ from: 'bak' });
  await cache.put('a', 1);
  expect(valuesIn(`${file}.bak`)).toEqual({ from: 'bak' });
});

test('a damaged backup is set aside when the file is reset', async () => {
  const { file, cache } = await load({ '': '', '.bak': STUMP });
  await cache.put('a', 1);
  expect(fs.readFileSync(`${file}.bak.damaged`, 'utf8')).toBe(STUMP);
});

test('the newest three originals are kept, though the clock stands still', async () => {
  const file = withFiles({});
  for (const text of ['one', 'two', 'three', 'four', 'four']) {
    fs.writeFileSync(file, text);
    await fileCache({ path: file, clock: testClock(), logger() {} });
  }
  expect(originalsOf(file).map(String)).toEqual(['two', 'three', 'four']);
});

describe('one malformed entry', () => {
  const withEntry = (bad) => `{"entries":{"good":{"payload":1},"bad":${bad}}}`;

  test.each([
    '5',
    '{}',
    '{"payload":1,"tags":"ui"}',
    '{"payload":1,"typeId":7}',
    '{"payload":1,"expiresAt":"tomorrow"}',
    '{"payload":1e999}',
  ])('is left out, logged and kept: %s', async (bad) => {
    const { file, cache, values, logged } = await load({ '': withEntry(bad), '.bak': BAK });
    expect(values).toEqual({ good: 1 });
    expect(logged).toEqual([expect.stringContaining('"bad" was left out')]);
    await cache.put('a', 1);
    expect(originalsOf(file).map(String)).toEqual([withEntry(bad)]);
    expect(valuesIn(`${file}.bak`)).toEqual({ from: 'bak' });
  });

  test('does not leave the next commit without a backup', async () => {
    const { file, cache } = await load({ '': withEntry('5') });
    await cache.put('a', 1);
    expect(valuesIn(`${file}.bak`)).toEqual({ good: 1, a: 1 });
  });
});

describe.each([
  '[1,2]',
  'null',
  '{"theme":"dark"}',
  '{"entries":{"index":"./main.js"}}',
  '{"schemaVersion":1,"name":"another program"}',
])('JSON that is no cache file: %s', (text) => {
  test('is NOT_A_CACHE_FILE and untouched', async () => {
    await expectRefusal({ '': text, '.bak': text, '.tmp': TMP }, 'NOT_A_CACHE_FILE');
  });

  test('is damage if there is a good backup', async () => {
    const { file, values } = await load({ '': text, '.bak': BAK });
    expect(values).toEqual({ from: 'bak' });
    expect(originalsOf(file).map(String)).toEqual([text]);
  });
});

test('a higher schemaVersion is UNSUPPORTED_VERSION and untouched', async () => {
  await expectRefusal({ '': '{"schemaVersion":2,"rows":[]}', '.bak': BAK }, 'UNSUPPORTED_VERSION');
});

test('a folder in the place of the file is READ_FAILED', async () => {
  const file = withFiles({});
  fs.mkdirSync(file);
  await expect(fileCache({ path: file })).rejects.toMatchObject({ code: 'READ_FAILED' });
});

test("dead processes' temp files are swept, and nobody else's", async () => {
  const litter = { '.tmp': TMP, '.tmp.123': '', '.bak.456': '' };
  const { file } = await load({ '': BAK, ...litter, '.old': '', '.tmp.mine': '' });
  expect(namesBeside(file)).toEqual(['cache.json', 'cache.json.old', 'cache.json.tmp.mine']);
});
