// Each fixture was written by a release. It stands for users' files, and is never regenerated.

import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { richCodec } from '../../../src/codecs/rich.js';
import { aesGcmCipher, openSettings, withEncryption } from '../../../src/index.js';
import {
  fileCache,
  fixture,
  readJson,
  tempFile,
  testClock,
  testLogger,
} from '../../support/index.js';
import { valuesIn, withFiles } from './files.js';

test('format 1 opens whole, and survives a rewrite', async () => {
  const path = tempFile();
  fs.copyFileSync(fixture('format-1.json'), path);
  const options = { path, clock: testClock(1_800_000_000_000), logger: testLogger() };
  const cache = await fileCache(options);
  const offline = () => Promise.reject(new Error('offline'));

  expect([...(await cache.getMany(['me', 'null', '456', '__proto__'])).values()]).toEqual([
    { name: 'Ana', city: 'São Paulo 😀' },
    null,
    '456',
    [-0, 1e21, '\n\ud800'],
  ]);
  expect((await cache.safe.get('me')).value).toMatchObject({
    expiresAt: 1_800_003_600_000,
    tags: ['session', 'ui'],
  });
  expect([await cache.has('old'), await cache.get('old', { allowExpired: true })]).toEqual([
    false,
    1,
  ]);
  expect(await cache.namespace('users', 'ana').keysByTag('session')).toEqual(['draft']);
  expect(await cache.memoize('square', offline)(7)).toBe(49);
  expect(await cache.get('rich', { codec: richCodec })).toEqual(
    new Map([
      ['at', new Date(0)],
      ['big', 2n],
      ['bytes', Uint8Array.of(1, 255)],
    ]),
  );
  const defaults = { theme: 'light', zoom: 1, keys: { save: 'S', open: 'O' } };
  expect((await openSettings(cache, { version: 2, defaults })).value).toEqual({
    theme: 'dark',
    zoom: 1,
    keys: { save: 'S' },
  });
  const decorators = [withEncryption(aesGcmCipher(new Uint8Array(32).fill(1)))];
  expect(await (await fileCache({ ...options, decorators })).get('token')).toBe('secret');
  expect(options.logger.messages).toEqual([]);
  expect(await cache.getOrFetch('news', offline, { staleIfError: '1d' })).toEqual(['Hello']);

  await cache.put('new', 1);
  await cache.remove('new');
  expect(readJson(path)).toEqual(readJson(fixture('format-1.json')));
});

test('journal version 1 is replayed on its file', async () => {
  const path = tempFile();
  fs.copyFileSync(fixture('format-1.json'), path);
  fs.copyFileSync(fixture('format-1.json.journal'), `${path}.journal`);
  const logger = testLogger();
  const cache = await fileCache({ path, clock: testClock(1_800_000_000_000), logger });

  expect([...(await cache.getMany(['me', '__proto__', 'null', 'added'])).values()]).toEqual([
    { name: 'Ben', city: 'Zürich' },
    { zero: -0, half: '\ud800' },
    null,
    2,
  ]);
  expect(await cache.keysByTag('journal')).toEqual(['added']);
  expect(await cache.get('old', { allowExpired: true })).toBeUndefined();
  expect(logger.messages).toEqual([]);
});

describe('a padded journal, into which a line came late', () => {
  const journal = fs.readFileSync(fixture('format-1.json.padded.journal'), 'utf8');
  const unsealed = journal.slice(0, journal.indexOf('\n{"sealed"'));
  const blanked = (part) => unsealed.replace(part, (text) => ' '.repeat(text.length));

  test.each([
    ['is replayed without that line', journal, 20],
    ['has it if there is no seal', unsealed, 'late'],
    ['drops it in silence if it is cut short', blanked(/"late".*\n/), 20],
    ['drops it in silence if its start is missing', blanked(/.*(?="late")/), 20],
    ['has it if it lacks only its line break', blanked(/\n(?= )/), 'late'],
  ])('%s', async (_name, text, count) => {
    const path = withFiles({ '': fs.readFileSync(fixture('format-1.json')), '.journal': text });
    const options = { path, journal: true, clock: testClock(), logger: testLogger() };
    const cache = await fileCache(options);
    expect([await cache.get('count'), await cache.get('456')]).toEqual([count, '456']);
    await cache.put('next', 1);
    expect(valuesIn(path)).toMatchObject({ count, next: 1 });
    expect(options.logger.messages).toEqual([]);
  });

  test('gives a line that was half written at the last read, once the padding is gone', async () => {
    const half = blanked(/.*(?="late")/);
    const path = withFiles({ '': fs.readFileSync(fixture('format-1.json')), '.journal': half });
    const cache = await fileCache({ path, clock: testClock() });
    fs.writeFileSync(`${path}.journal`, `${unsealed.trimEnd()}\n`);
    await cache.put('next', 1);
    expect(valuesIn(path)).toMatchObject({ count: 'late', next: 1 });
  });
});
