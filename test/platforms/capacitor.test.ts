import { beforeEach, describe, expect, test } from 'vitest';
import { fileSystemSuite } from '../../src/testing/index.js';
import { phone } from './support/capacitor-native.js';
import { journalTest } from './support/journal.js';
import { storeTest } from './support/store.js';
import { unreachableFileTests } from './support/unreachable.js';

// Capacitor looks for the native bridge as it loads.
const { openCache, openStore, capacitorFileSystem } = await import(
  '../../src/platforms/capacitor/index.js'
);

beforeEach(() => phone.reset());

describe.each(['0008', '0013'])('where a missing file is error %s', (code) => {
  beforeEach(() => {
    phone.missingCode = code;
  });
  fileSystemSuite({ test, fileSystem: capacitorFileSystem, createFolder: () => 'CACHE/suite' });
  unreachableFileTests(openCache, () => phone.disk);
});

test.each([
  [undefined, 'LIBRARY/cache.json'],
  [{ location: 'temporary' }, 'CACHE/cache.json'],
  [{ location: 'documents', subdir: 'a b', fileName: '50% #1' }, 'EXTERNAL/a b/50% #1.json'],
  [{ path: 'CACHE/images/index.json' }, 'CACHE/images/index.json'],
])('%j opens %s', async (options, path) => {
  const cache = await openCache(options);
  await cache.put('key', 1);
  expect(cache.path).toBe(path);
  expect([...phone.disk.files.keys()].sort()).toEqual([`/${path}`, `/${path}.bak`]);
  await cache.close();
});

test.each(['cache.json', 'file:///data/cache.json', 'LIBRARY/../cache.json'])(
  'refuses the path %s',
  async (path) => {
    await expect(openCache({ path })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  },
);

describe("while other files' renames make Android's listings fail", () => {
  test('a missing file is found missing', async () => {
    phone.spoiltListings = 5;
    expect(await capacitorFileSystem.read('LIBRARY/fresh.json')).toBeUndefined();
  });

  test('a folder that can never be listed proves nothing', async () => {
    phone.spoiltListings = Infinity;
    await expect(openCache({ fileName: 'fresh' })).rejects.toMatchObject({ code: 'READ_FAILED' });
  });
});

describe('on iOS', () => {
  beforeEach(() => phone.reset('ios'));

  fileSystemSuite({ test, fileSystem: capacitorFileSystem, createFolder: () => 'LIBRARY/suite' });

  describe.each(['LIBRARY_NO_CLOUD', 'LIBRARY_NO_CLOUD/a/b', 'CACHE'])('in %s', (folder) => {
    const path = `${folder}/fresh.json`;

    test('a fresh install opens empty, and keeps what it writes', async () => {
      const first = await openCache({ path });
      expect(await first.keys()).toEqual([]);
      await first.put('key', 1);
      await first.close();
      const second = await openCache({ path });
      expect(await second.get('key')).toBe(1);
      await second.close();
    });

    test('a folder that is out of reach is not taken for a fresh install', async () => {
      await capacitorFileSystem.write(path, Buffer.from('{"entries":{}}'));
      phone.disk.isHidden = (path) => /NoCloud|Caches/.test(path);
      await expect(openCache({ path })).rejects.toMatchObject({ code: 'READ_FAILED' });
    });
  });
});

describe.each(['android', 'ios'])('the bridge of %s', (platform) => {
  beforeEach(() => phone.reset(platform));
  const path = 'LIBRARY/file';

  test.each([
    ['a byte order mark', [0xef, 0xbb, 0xbf, 0x61]],
    ['Windows-1252', [0x4a, 0xe9]],
    ['a cut emoji, as long as its replacement', [0xf0, 0x9f, 0x98]],
    ['a replacement character', [0x61, 0xef, 0xbf, 0xbd]],
    ['zeros and line ends', [0, 0, 13, 10]],
  ])('carries %s unchanged', async (_name, bytes) => {
    await capacitorFileSystem.write(path, new Uint8Array(bytes));
    expect([...phone.disk.read(`/${path}`)]).toEqual(bytes);
    expect([...(await capacitorFileSystem.read(path))]).toEqual(bytes);
  });

  test('carries a cache as text, and a steady put lists no folder', async () => {
    const first = await openCache();
    await first.put('key', 'é😀');
    await first.close();
    const cache = await openCache();
    await cache.put('key', 1);
    const transfers = phone.calls.filter(({ method }) => /^(read|write)File$/.test(method));
    expect(new Set(transfers.map(({ encoding }) => encoding))).toEqual(new Set(['utf8']));
    phone.calls = [];
    await cache.put('key', 2);
    expect(phone.calls.map(({ method }) => method)).not.toContain('readdir');
    await cache.close();
  });
});

journalTest(openCache, () => phone.disk);

storeTest(openStore);
