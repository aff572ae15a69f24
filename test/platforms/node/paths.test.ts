import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { openCache, resolveCachePath } from '../../../src/index.js';
import { tempFolder } from '../../support/index.js';

afterEach(() => vi.unstubAllEnvs());
const appName = 'my notes';

test('names the file inside the app folder', () => {
  const folder = path.dirname(resolveCachePath({ appName }));
  const inside = (options) => path.relative(folder, resolveCachePath({ appName, ...options }));
  expect(folder.split(path.sep)).toContain(appName);
  expect(inside({})).toBe('cache.json');
  expect(inside({ fileName: 'prefs' })).toBe('prefs.json');
  expect(inside({ fileName: 'prefs.db', subdir: 'users/42/' })).toBe(
    path.join('users', '42', 'prefs.db'),
  );
  expect(resolveCachePath({ appName, location: 'temporary' }).startsWith(os.tmpdir())).toBe(true);
  expect(resolveCachePath({ path: 'a/b', appName })).toBe(path.resolve('a/b'));
});

test.each([
  undefined,
  null,
  'notes',
  {},
  { path: '' },
  { path: 'a\0' },
  { appName: '' },
  { appName: '..' },
  { appName: 'a/b' },
  ...[
    { location: 'desktop' },
    { subdir: '..' },
    { subdir: 'a/../../b' },
    { subdir: '..\\b' },
    { subdir: '/etc' },
    { subdir: 'C:\\x' },
    { subdir: '.. ' },
    { fileName: '../x' },
    { fileName: '' },
  ].map((options) => ({ appName, ...options })),
])('refuses %j', async (options) => {
  await expect(openCache(options)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

describe.runIf(process.platform === 'linux')('on Linux', () => {
  test('support follows XDG_DATA_HOME, and nothing is created before the first write', async () => {
    const home = tempFolder();
    vi.stubEnv('XDG_DATA_HOME', home);
    await using cache = await openCache({ appName, purgeOnOpen: true });
    expect(cache.path).toBe(path.join(home, appName, 'cache.json'));
    expect(fs.existsSync(cache.path)).toBe(false);
    await cache.put('k', 1);
    expect(fs.existsSync(cache.path)).toBe(true);
  });

  test.each([
    [undefined, '~/Documents'],
    ['XDG_DOCUMENTS_DIR="$HOME/Документы"', '~/Документы'],
    [
      '# XDG_DOCUMENTS_DIR="/old"\nXDG_DOCUMENTS_DIR="/mnt/my \\"docs\\" $(id)"\r\n',
      '/mnt/my "docs" $(id)',
    ],
    ['XDG_DOCUMENTS_DIR="relative"', '~/Documents'],
  ])('documents with user-dirs.dirs %j are in %s', (text, folder) => {
    const home = tempFolder();
    vi.stubEnv('HOME', home);
    vi.stubEnv('XDG_CONFIG_HOME', home);
    vi.stubEnv('XDG_DOCUMENTS_DIR', '');
    if (text) fs.writeFileSync(path.join(home, 'user-dirs.dirs'), text);
    expect(resolveCachePath({ appName, location: 'documents' })).toBe(
      path.join(folder.replace('~', home), appName, 'cache.json'),
    );
  });
});
