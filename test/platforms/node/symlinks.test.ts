// A symlink that is pointed elsewhere while the app runs, as dotfile managers do.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { nodeFileSystem, openSettings, plainJson } from '../../../src/index.js';
import { cacheText, valuesIn } from '../../backends/json-file/files.js';
import { bundleScript } from '../../support/bundle.js';
import {
  eventually,
  fileCache,
  isWindows,
  readJson,
  spiedCache,
  tempFolder,
} from '../../support/index.js';

const app = bundleScript('test/platforms/node/relink-app.js');
const FIRST = { from: 'first', onlyFirst: true };
const SECOND = { from: 'second' };

/** Two files, and a `link` that leads to the first until `repoint` is called. */
function setUp(kind = 'file', render = cacheText) {
  const root = tempFolder();
  const [first, second] = [FIRST, SECOND].map((values) => {
    fs.mkdirSync(path.join(root, values.from));
    const file = path.join(root, values.from, 'cache.json');
    fs.writeFileSync(file, render(values));
    return file;
  });
  const name = path.join(root, 'link');
  const repoint = (file = second) => {
    fs.rmSync(name, { force: true });
    fs.symlinkSync(kind === 'file' ? file : path.dirname(file), name);
  };
  repoint(first);
  return { first, second, repoint, link: kind === 'file' ? name : path.join(name, 'cache.json') };
}

describe.skipIf(isWindows).each(['file', 'folder'])('a linked %s is followed anew', (kind) => {
  test.each([{}, { journal: true }, { writeDelay: '1h' }])(
    'by a write, with %o',
    async (options) => {
      const { first, second, link, repoint } = setUp(kind);
      const cache = await fileCache({ path: link, ...options });
      repoint();
      await Promise.all([cache.update('from', (from) => `${from}!`), cache.put('new', 1)]);
      await cache.close();
      expect(valuesIn(second)).toEqual({ from: 'second!', new: 1 });
      expect(valuesIn(first)).toEqual(FIRST);
    },
  );

  test('by a reload, which tells watchers', async () => {
    const { link, repoint } = setUp(kind);
    const cache = await fileCache({ path: link });
    const heard = [];
    for (const key of ['from', 'onlyFirst']) cache.ref(key).watch((value) => heard.push(value));
    repoint();
    await cache.reload();
    expect(await cache.keys()).toEqual(['from']);
    await eventually(() => expect(heard.toSorted()).toEqual(['second', undefined]));
  });

  test('by watched settings, which go on to follow the new file', async () => {
    const { second, link, repoint } = setUp(kind, JSON.stringify);
    const cache = await fileCache({ path: link, format: plainJson, watch: true });
    const settings = await openSettings(cache, { defaults: { from: 'none' } });
    repoint();
    await eventually(() => expect(settings.get('from')).toBe('second'));
    fs.writeFileSync(second, '{ "from": "an editor" }');
    await eventually(() => expect(settings.get('from')).toBe('an editor'));
    await settings.set('from', 'the app');
    expect(readJson(second)).toEqual({ from: 'the app' });
  });
});

describe.skipIf(isWindows)('when a symlink changes', () => {
  test('delayed writes go on top of the new file, and the old lock is released', async () => {
    const { first, second, link, repoint } = setUp();
    const cache = await fileCache({ path: link, writeDelay: '1h' });
    await cache.put('new', 1);
    await cache.update('from', (from) => `${from}!`);
    repoint();
    await cache.flush();
    expect(valuesIn(second)).toEqual({ from: 'second!', new: 1 });
    expect(fs.readdirSync(path.dirname(first))).toEqual(['cache.json']);
  });

  test("the settings list the new file's problems, and not the old one's", async () => {
    const { first, second, link, repoint } = setUp('file', JSON.stringify);
    fs.writeFileSync(second, '{ "from": "C:\\Users\\me" }');
    const cache = await fileCache({ path: link, format: plainJson, logger() {} });
    const settings = await openSettings(cache, { defaults: { from: 'none' } });
    repoint();
    await cache.reload();
    await eventually(() => expect(settings.problems).toMatchObject([{ name: 'from' }]));
    repoint(first);
    await cache.reload();
    await eventually(() => expect(settings.problems).toEqual([]));
  });

  test('a write takes the lock of the new file', async () => {
    const { second, link, repoint } = setUp();
    const cache = await fileCache({ path: link, lockTimeout: 0 });
    const lock = await nodeFileSystem.lock(second, 0, 6);
    repoint();
    await expect(cache.put('new', 1)).rejects.toMatchObject({ code: 'LOCK_TIMEOUT' });
    await lock.release();
  });

  test('a journal stays with the old file, and is there when the link comes back', async () => {
    const { first, link, repoint } = setUp();
    const cache = await fileCache({ path: link, journal: true });
    await cache.put('journaled', 1);
    repoint();
    await cache.reload();
    expect(await cache.get('journaled')).toBeUndefined();
    repoint(first);
    await cache.reload();
    expect(await cache.get('journaled')).toBe(1);
  });

  test.each(['renameSync', 'copyFileSync'])(
    'a journal follows a file moved by %s',
    async (move) => {
      const { first, second } = setUp();
      const cache = await fileCache({ path: first, journal: true });
      await cache.put('journaled', 1);
      fs[move](first, second);
      fs.rmSync(first, { force: true });
      fs.symlinkSync(second, first);
      await cache.close();
      expect(valuesIn(second)).toEqual({ ...FIRST, journaled: 1 });
      expect(fs.readdirSync(path.dirname(first))).toEqual(['cache.json']);
      expect(fs.readlinkSync(first)).toBe(second);
    },
  );

  test('a file that takes the place of the link is used', async () => {
    const { second, link } = setUp();
    const cache = await fileCache({ path: link });
    fs.renameSync(second, link);
    await cache.put('new', 1);
    expect(valuesIn(link)).toEqual({ ...SECOND, new: 1 });
  });

  test('caches on the link go on sharing their entries, also with one opened later', async () => {
    const { link, repoint } = setUp();
    const [one, other] = [await fileCache({ path: link }), await fileCache({ path: link })];
    repoint();
    await one.put('new', 1);
    expect(other.getSync('new')).toBe(1);
    await (await fileCache({ path: link })).put('new', 2);
    expect(other.getSync('new')).toBe(2);
  });

  test.each(['linked', 'direct'])(
    'a cache on the old file stays; the %s one delays',
    async (delays) => {
      const { first, second, link, repoint } = setUp();
      const open = (name, path) => fileCache({ path, writeDelay: name === delays ? '1h' : 0 });
      const caches = { linked: await open('linked', link), direct: await open('direct', first) };
      await caches[delays].put(delays, 0);
      repoint();
      await caches.direct.reload();
      await Promise.all([caches.linked.put('linked', 1), caches.direct.put('direct', 1)]);
      await Promise.all([caches.linked.close(), caches.direct.close()]);
      expect(valuesIn(first)).toEqual({ ...FIRST, direct: 1 });
      expect(valuesIn(second)).toEqual({ ...SECOND, linked: 1 });
    },
  );

  test('nothing is lost beside a cache that had the new file open', async () => {
    const { second, link, repoint } = setUp();
    const caches = [await fileCache({ path: link }), await fileCache({ path: second })];
    repoint();
    const count = async (cache) => {
      for (let step = 0; step < 5; step++) await cache.update('count', (n = 0) => n + 1);
    };
    await Promise.all(caches.map(count));
    expect(valuesIn(second).count).toBe(10);
  });

  test.each([
    ['delay', FIRST],
    ['wait', { ...FIRST, direct: 1 }],
  ])('the save at exit follows each path, for writes that %s', (job, left) => {
    const { first, second, link } = setUp();
    execFileSync(process.execPath, [app, link, first, second, job]);
    expect(valuesIn(second)).toEqual({ ...SECOND, linked: 1 });
    expect(valuesIn(first)).toEqual(left);
  });

  test('the save at exit takes in the journal of a file that has moved', () => {
    const { first, second, link } = setUp();
    execFileSync(process.execPath, [app, link, first, second, 'move']);
    expect(valuesIn(second)).toEqual({ ...FIRST, journaled: 1 });
    expect(fs.readlinkSync(first)).toBe(second);
  });
});

test('writes that share a commit look the path up once', async () => {
  let looks = 0;
  const realPathSync = (file) => {
    looks++;
    return file;
  };
  const { cache } = spiedCache(path.join(tempFolder(), 'cache.json'), { realPathSync });
  await cache.reload();
  looks = 0;
  await Promise.all(['a', 'b', 'c'].map((key) => cache.put(key, 1)));
  expect(looks).toBe(1);
});
