import fs from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fileCache, isWindows } from '../../support/index.js';
import { cacheText, namesBeside, withFiles } from './files.js';

const statsBeside = (file) =>
  namesBeside(file).map((name) => fs.statSync(file.replace(/cache\.json$/, name)));
const modesBeside = (file) => statsBeside(file).map(({ mode }) => mode & 0o777);

/** Makes every kind of side file: an original, a linked backup and a copied one. */
async function* exercise(file) {
  const cache = await fileCache({ path: file, logger() {} });
  for (const step of [() => cache.put('a', 1), () => cache.put('b', 1), () => cache.remove('a')]) {
    yield await step();
  }
}
const withBadEntry = () => withFiles({ '': cacheText({ a: 0 }).replace('{"a"', '{"bad":0,"a"') });

describe.skipIf(isWindows)('modes and owners', () => {
  test('a new file and its backup are private', async () => {
    const file = withFiles({});
    for await (const _ of exercise(file)) expect(modesBeside(file)).toEqual([0o600, 0o600]);
  });

  test.each([0o400, 0o640, 0o666])('mode %d is kept, on side files too', async (mode) => {
    const file = withBadEntry();
    fs.chmodSync(file, mode);
    for await (const _ of exercise(file)) expect(modesBeside(file)).toEqual([mode, mode, mode]);
  });

  test('closing the file up closes its backup at the next commit', async () => {
    const file = withFiles({ '': cacheText({ a: 0 }) });
    const cache = await fileCache({ path: file });
    await cache.put('a', 1);
    fs.chmodSync(file, 0o600);
    await cache.put('a', 2);
    expect(modesBeside(file)).toEqual([0o600, 0o600]);
  });

  test.runIf(process.getuid?.() === 0)(
    'a writer who cannot keep the owner keeps the group',
    async () => {
      const file = withFiles({ '': cacheText({ a: 0 }) });
      const { chownSync } = fs;
      chownSync(file, 1234, 5678);
      const spy = vi.spyOn(fs, 'chownSync').mockImplementation((target, uid, gid) => {
        if (uid !== -1) throw Object.assign(new Error('not permitted'), { code: 'EPERM' });
        chownSync(target, uid, gid);
      });
      onTestFinished(() => spy.mockRestore());
      await (await fileCache({ path: file })).put('a', 1);
      expect(fs.statSync(file)).toMatchObject({ uid: 0, gid: 5678 });
    },
  );

  test.runIf(process.getuid?.() === 0)("root leaves a user's files theirs", async () => {
    const file = withBadEntry();
    fs.chownSync(file, 1234, 5678);
    for await (const _ of exercise(file)) {
      for (const stats of statsBeside(file)) expect([stats.uid, stats.gid]).toEqual([1234, 5678]);
    }
  });
});
