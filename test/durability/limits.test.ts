import fs from 'node:fs';
import { expect, test } from 'vitest';
import { cacheText, namesBeside, valuesIn, withFiles } from '../backends/json-file/files.js';
import { fileCache, spiedCache, tempFile } from '../support/index.js';
import { CLEAN_END, children } from './children.js';

const { inProcess } = children();
const SMALL_HEAP = ['--max-old-space-size=128'];
const refusal = (limit) => expect.stringMatching(`^LIMIT_EXCEEDED .*${limit}`);

test('input past each limit is refused by name under a 128 MB heap', async () => {
  const file = withFiles({ '': cacheText({ old: 1 }) });
  const child = inProcess('pastLimits', file, {}, SMALL_HEAP);
  expect(await child.ended).toEqual(CLEAN_END);
  expect(child.lines).toEqual(
    ['8,192', '8,192', '1,000 tags', '256 levels', '256 MiB', '256 MiB', '256 MiB'].map(refusal),
  );
  expect(valuesIn(file)).toEqual({ old: 1 });
});

test.each([{}, { writeDelay: '1h' }])(
  'thousands of unawaited sets into one record fit in a 128 MB heap (%o)',
  async (options) => {
    const child = inProcess('setMany', tempFile(), options, SMALL_HEAP);
    expect(await child.ended).toEqual(CLEAN_END);
    expect(child.lines).toEqual(['3000']);
  },
);

test("a closed cache's bytes are freed", async () => {
  const child = inProcess('putAndCollect', tempFile(), {}, ['--expose-gc']);
  expect(await child.ended).toEqual(CLEAN_END);
  expect(child.lines).toEqual(['freed']);
});

test('a file past 256 MiB is refused unread and untouched under a 128 MB heap', async () => {
  const file = withFiles({ '': '' });
  fs.truncateSync(file, 2 ** 28 + 1);
  const child = inProcess('read', file, {}, SMALL_HEAP);
  expect(await child.ended).toEqual(CLEAN_END);
  expect(child.lines).toEqual([refusal('256 MiB')]);
  expect(namesBeside(file)).toEqual(['cache.json']);
});

test('the write that takes the file past 256 MiB is refused, and spares its neighbours', async () => {
  const { cache } = spiedCache(tempFile(), {}, { writeDelay: '1h' });
  const large = 'x'.repeat(2 ** 20);
  const half = (name) => Array.from({ length: 130 }, (_, n) => [`${name}${n}`, large]);
  await cache.putMany(half('a'));
  await expect(cache.putMany(half('b'))).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  expect(await cache.keys()).toHaveLength(130);
  await cache.clear();
});

test('input at each limit survives a reopen', async () => {
  const cache = await fileCache();
  const key = 'k'.repeat(8192);
  const value = Array.from({ length: 256 }).reduce((inner) => [inner], 0);
  const tags = [key, ...Array.from({ length: 999 }, (_, n) => `t${n}`)];
  await cache.put(key, value, { tags });
  const reopened = await fileCache({ path: cache.path });
  expect((await reopened.safe.get(key)).value).toMatchObject({ value, tags });
});
