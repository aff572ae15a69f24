import { beforeEach, describe, expect, test } from 'vitest';
import { fileSystemSuite } from '../../src/testing/index.js';
import { phone } from './support/capacitor-native.js';
import { unreachableFileTests } from './support/unreachable.js';

// Capacitor looks for the native bridge as it loads.
const { openCache, capacitorFileSystem } = await import('../../src/platforms/capacitor/index.js');

beforeEach(phone.reset);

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
