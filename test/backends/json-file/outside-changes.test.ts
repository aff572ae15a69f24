import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { nodeFileSystem, openSettings } from '../../../src/index.js';
import { eventually, fileCache, spiedCache, tempFile, testLogger } from '../../support/index.js';
import { cacheText, originalsOf, saveByRename, valuesIn, withFiles } from './files.js';

async function listening(options) {
  const file = withFiles({ '': cacheText({ a: 0, other: 0 }) });
  const [logger, heard] = [testLogger(), []];
  const cache = await fileCache({ path: file, logger, ...options });
  cache.watch('a', (value) => heard.push(value));
  cache.watch('other', () => heard.push('other'));
  return { file, cache, heard, logged: logger.messages };
}

describe.each([
  ['by rename', saveByRename],
  ['in place', fs.writeFileSync],
])('a file saved %s', (_name, save) => {
  test('reaches listeners at reload, and not before', async () => {
    const { file, cache, heard } = await listening();
    save(file, cacheText({ a: 1, other: 0 }));
    expect(await cache.get('a')).toBe(0);
    await cache.reload();
    save(file, cacheText({ other: 0 }));
    await cache.reload();
    expect(heard).toEqual([1, undefined]);
  });

  test('reaches listeners every time with watch, also after commits of our own', async () => {
    const { file, cache, heard, logged } = await listening({ watch: true });
    for (const a of [1, 22, 333, 4444]) {
      if (a === 22) await cache.put('a', a);
      else save(file, cacheText({ a, other: 0 }));
      await eventually(() => expect(heard.at(-1)).toBe(a));
    }
    expect([heard, logged]).toEqual([[1, 22, 333, 4444], []]);
  });

  test('reaches settings with watch', async () => {
    const cache = await fileCache({ watch: true });
    const settings = await openSettings(cache, { defaults: { theme: 'light' } });
    await settings.set({ theme: 'dark' });
    const changed = new Promise((resolve) => settings.subscribe(resolve));
    save(cache.path, fs.readFileSync(cache.path, 'utf8').replace('dark', 'sepia'));
    expect(await changed).toEqual({ theme: 'sepia' });
  });

  test('is taken in by the next write, without watch', async () => {
    const { file, cache, heard } = await listening();
    save(file, cacheText({ a: 10, other: 0 }));
    await cache.put('b', 2);
    expect([heard, valuesIn(file)]).toEqual([[10], { a: 10, other: 0, b: 2 }]);
  });
});

test('a second save of the same size is noticed where file times are coarse', async () => {
  const { statSync } = fs;
  const coarse = (file, options) => {
    const stats = statSync(file, options);
    const tick = stats && Math.floor(Number(stats.mtimeMs) / 16) * 16;
    return stats && Object.assign(stats, { mtimeMs: tick, ctimeMs: tick, mtimeNs: tick });
  };
  const spy = vi.spyOn(fs, 'statSync').mockImplementation(coarse);
  onTestFinished(() => spy.mockRestore());
  const cache = await fileCache();
  for (let round = 0; round < 5; round++) {
    fs.writeFileSync(cache.path, cacheText({ a: 1 }));
    await cache.reload();
    fs.writeFileSync(cache.path, cacheText({ a: 2 }));
    await cache.put('b', 0);
    expect(valuesIn(cache.path)).toEqual({ a: 2, b: 0 });
  }
});

test('watch follows a folder that is deleted and made again', async () => {
  const { file, heard } = await listening({ watch: true });
  fs.rmSync(path.dirname(file), { recursive: true });
  await eventually(() => expect(heard).toEqual([undefined, 'other']));
  fs.mkdirSync(path.dirname(file));
  saveByRename(file, cacheText({ a: 1 }));
  await eventually(() => expect(heard.at(-1)).toBe(1));
});

test("a listener hears another cache's commit in this process, without watch", async () => {
  const { file, heard } = await listening();
  await (await fileCache({ path: file })).put('a', 1);
  await eventually(() => expect(heard).toEqual([1]));
});

describe('a half-written file', () => {
  const WHOLE = cacheText({ a: 'edited' });

  /** An editor that finishes only after the cache has read the first half `reads` times. */
  function slowEditor(file, reads) {
    const read = async (name) => {
      const bytes = await nodeFileSystem.read(name);
      if (String(bytes) === WHOLE.slice(0, 30) && --reads === 0) fs.writeFileSync(file, WHOLE);
      return bytes;
    };
    return { read, begin: () => fs.writeFileSync(file, WHOLE.slice(0, 30)) };
  }

  test.each([
    ['the first load', 2, (cache) => cache.keys()],
    ['reload', 1, (cache) => cache.reload()],
    ['a write', 1, (cache) => cache.put('b', 1)],
  ])('is waited for by %s', async (name, reads, action) => {
    const file = withFiles({ '': cacheText({ a: 0 }), '.bak': cacheText({ a: 'older' }) });
    const { read, begin } = slowEditor(file, reads);
    const { cache } = spiedCache(file, { read });
    if (name !== 'the first load') await cache.keys();
    begin();
    await action(cache);
    expect([await cache.get('a'), valuesIn(file).a]).toEqual(['edited', 'edited']);
    expect(originalsOf(file)).toEqual([]);
  });

  test('is left alone by watch, however long it stays so', async () => {
    const { file, cache, heard, logged } = await listening({ watch: true });
    fs.writeFileSync(file, WHOLE.slice(0, 30));
    await eventually(() => expect(logged).toEqual([expect.stringContaining('cut short')]));
    expect([await cache.get('a'), heard, originalsOf(file)]).toEqual([0, [], []]);
    fs.appendFileSync(file, WHOLE.slice(30));
    await eventually(() => expect(heard).toContain('edited'));
  });

  test('is not replaced if it is mended while recovery runs', async () => {
    const file = withFiles({ '': 'a typo', '.bak': cacheText({ a: 'older' }) });
    const syncFolder = async () => fs.writeFileSync(file, WHOLE);
    expect(await spiedCache(file, { syncFolder }).cache.get('a')).toBe('edited');
  });
});

describe('a write repairs a file damaged while open', () => {
  test('from memory, which is newer than the backup', async () => {
    const cache = await fileCache({ logger() {} });
    await cache.put('a', 1);
    await cache.put('a', 2);
    fs.writeFileSync(cache.path, 'a typo');
    await cache.put('b', 3);
    expect(valuesIn(cache.path)).toEqual({ a: 2, b: 3 });
    expect(originalsOf(cache.path).map(String)).toEqual(['a typo']);
  });

  test('from the backup, once another writer has made that the newer', async () => {
    const file = tempFile();
    const [ours, theirs] = [spiedCache(file, {}, { logger() {} }).cache, spiedCache(file).cache];
    await ours.put('a', 1);
    await theirs.put('a', 2);
    await theirs.put('c', 0);
    fs.writeFileSync(file, 'a typo');
    await ours.put('b', 3);
    expect(valuesIn(file)).toEqual({ a: 2, b: 3 });
  });
});

test.each([
  ['a removal', { a: 1 }, (cache) => cache.remove('a'), { edited: 1 }],
  ['the first commit', undefined, (cache) => cache.put('b', 2), { a: 1, edited: 1, b: 2 }],
])("an editor's save while %s writes its backup is kept", async (_name, before, change, after) => {
  const file = withFiles(before ? { '': cacheText(before) } : {});
  const saves = [cacheText({ a: 1, edited: 1 })];
  const { cache } = spiedCache(file, {
    async write(target, bytes, lock) {
      await nodeFileSystem.write(target, bytes, lock);
      if (target.endsWith('.bak') && saves.length > 0) saveByRename(file, saves.pop());
    },
  });
  await change(cache);
  expect(valuesIn(file)).toEqual(after);
});

test('a first commit that ends between two looks is not taken for no file', async () => {
  const file = withFiles({ '.tmp': cacheText({ a: 1 }) });
  const stat = (name) => {
    if (name.endsWith('.tmp') && fs.existsSync(name)) fs.renameSync(name, file);
    return nodeFileSystem.stat(name);
  };
  expect(await spiedCache(file, { stat }).cache.get('a')).toBe(1);
});
