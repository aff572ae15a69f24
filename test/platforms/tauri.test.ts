import fs from 'node:fs';
import path from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { openCache, openStore, tauriFileSystem } from '../../src/platforms/tauri/index.js';
import { fileSystemSuite } from '../../src/testing/index.js';
import { eventually, readJson, root } from '../support/index.js';
import { journalTest } from './support/journal.js';
import { storeTest } from './support/store.js';
import { capability, FOLDERS, tauriHost } from './support/tauri-host.js';
import { connectTauri } from './support/tauri-ipc.js';
import { unreachableFileTests } from './support/unreachable.js';

const slept = vi.hoisted(() => ({ ms: 0 }));
vi.mock('../../src/base/timers.js', async (original) => ({
  ...(await original()),
  async sleep(ms) {
    slept.ms += ms;
  },
}));

let host = tauriHost();
vi.stubGlobal('window', globalThis);
beforeEach(() => {
  slept.ms = 0;
  host = tauriHost();
  connectTauri(host.answer);
});
afterEach(() => vi.restoreAllMocks());

// The lock needs Web Locks, so it is checked in the browsers.
fileSystemSuite({
  test,
  fileSystem: { ...tauriFileSystem, lock: undefined },
  createFolder: () => `${FOLDERS.AppCache}/suite`,
});

unreachableFileTests(openCache, () => host.disk);

test.each([
  [undefined, `${FOLDERS.AppData}/cache.json`],
  [{ location: 'temporary', subdir: 'a b/50% #1' }, `${FOLDERS.AppCache}/a b/50% #1/cache.json`],
  [{ location: 'documents' }, `${FOLDERS.Document}/org.example.notes/cache.json`],
])('%j opens %s', async (options, path) => {
  const cache = await openCache(options);
  await cache.put('key', 1);
  expect(cache.path).toBe(path);
  expect([...host.disk.files.keys()].sort()).toEqual([path, `${path}.bak`]);
  await cache.close();
});

test('refuses a relative path', async () => {
  await expect(openCache({ path: 'cache.json' })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test("a path outside the app's capability is not taken for a missing file", async () => {
  await expect(openCache({ path: '/etc/cache.json' })).rejects.toMatchObject({
    code: 'READ_FAILED',
    message: expect.stringContaining('forbidden path'),
  });
  await expect(tauriFileSystem.stat('/etc/(os error 2)')).rejects.toMatch('forbidden path');
});

test("knows Windows' error for a missing folder, in any language", async () => {
  connectTauri(() => Promise.reject('failed with error: 系统找不到指定的路径。 (os error 3)'));
  expect(await tauriFileSystem.read('C:\\Users\\Ana\\cache.json')).toBeUndefined();
});

test('tries a rename again while a virus scanner holds the file', async () => {
  let refusals = 2;
  connectTauri((command, args) =>
    command === 'plugin:fs|rename' && refusals-- > 0
      ? Promise.reject('failed to rename with error: Access is denied. (os error 5)')
      : host.answer(command, args),
  );
  const cache = await openCache();
  await cache.put('key', 1);
  expect(Buffer.from(host.disk.read(cache.path)).toString()).toContain('"key"');
  await cache.close();
});

/** Refuses the commands that match while `isHeld` says so. */
function refuse(pattern, isHeld, number = 32) {
  connectTauri((command, args) =>
    pattern.test(command) && isHeld()
      ? Promise.reject(`failed with error: The file is in use. (os error ${number})`)
      : host.answer(command, args),
  );
}

const FILE = `${FOLDERS.AppData}/file`;
const text = (content) => new TextEncoder().encode(content);

test.each([
  ['stat', () => tauriFileSystem.stat(FILE)],
  ['read_file', () => tauriFileSystem.read(FILE)],
  ['read_dir', () => tauriFileSystem.list(FOLDERS.AppData)],
  ['write_file', () => tauriFileSystem.write(FILE, text('new'))],
  ['write_file', () => tauriFileSystem.append(`${FILE}.journal`, text('new'), 3)],
  ['mkdir', () => tauriFileSystem.write(`${FILE}s/inner`, text('new'))],
  ['remove', () => tauriFileSystem.remove(FILE)],
])('%s outlasts a hold of a second', async (command, call) => {
  for (const path of [FILE, `${FILE}.journal`]) await tauriFileSystem.write(path, text('old'));
  refuse(new RegExp(command), () => slept.ms < 1000);
  await call();
  expect(slept.ms).toBeGreaterThanOrEqual(1000);
});

test('a rename waits for a reader up to lockTimeout', async () => {
  const cache = await openCache({ lockTimeout: '5s' });
  refuse(/rename/, () => slept.ms < 4000, 5);
  await cache.put('key', 1);
  slept.ms = 0;
  refuse(/rename/, () => slept.ms < 6000, 5);
  await expect(cache.put('key', 2)).rejects.toMatchObject({ code: 'WRITE_FAILED' });
  expect(await cache.get('key')).toBe(1);
  await cache.close();
});

test('a folder that may not be written fails without waiting for lockTimeout', async () => {
  const cache = await openCache({ lockTimeout: '1h' });
  refuse(/write_file/, () => true, 5);
  await expect(cache.put('key', 1)).rejects.toMatchObject({ code: 'WRITE_FAILED' });
  expect(slept.ms).toBeLessThan(2000);
  await cache.close();
});

test('a capability without fs:allow-copy-file still gets its backup', async () => {
  connectTauri((command, args) =>
    command.endsWith('copy_file')
      ? Promise.reject('fs.copy_file not allowed.')
      : host.answer(command, args),
  );
  const cache = await openCache();
  for (const value of ['one', 'two', 'three']) await cache.put('key', value);
  expect(Buffer.from(host.disk.read(`${cache.path}.bak`)).toString()).toContain('"two"');
  await cache.close();
});

describe.each([
  ['FAT', 2000],
  ['NTFS', 16],
])('a version on %s', (name, tickMs) => {
  const path = `${FILE}-${name}`;
  let now = 0;
  let reads = 0;
  const version = async (file = path) => (await tauriFileSystem.stat(file)).version;

  beforeEach(() => {
    vi.spyOn(Date, 'now').mockImplementation(() => 1_800_000_000_016 + now);
    vi.spyOn(performance, 'now').mockImplementation(() => now);
    now += 10_000;
    reads = 0;
    host = tauriHost(tickMs);
    host.disk.makeFolders(FOLDERS.AppData);
    host.disk.write(path, text('0'));
    connectTauri((command, args) => {
      if (command.endsWith('read_file')) reads++;
      return host.answer(command, args);
    });
  });

  test('changes with each outside write of the same size, within a tick or after it', async () => {
    const versions = new Set([await version()]);
    const pauses = [0, 1, 10, 30, 0, 500, 0, 1400, 0, 3000, 0];
    for (const [index, pause] of pauses.entries()) {
      now += pause;
      await version();
      host.disk.write(path, [index]);
      versions.add(await version());
    }
    expect(versions.size).toBe(pauses.length + 1);
  });

  test('changes with a commit that was written in the same tick and renamed much later', async () => {
    host.disk.write(`${path}.tmp`, text('1'));
    const first = await version();
    now += 2 * tickMs;
    await version();
    host.disk.rename(`${path}.tmp`, path);
    expect(await version()).not.toBe(first);
  });

  test('costs no read once the file has been still for a tick', async () => {
    const first = await version();
    now += 2 * tickMs;
    await version();
    reads = 0;
    expect([await version(), reads]).toEqual([first, 0]);
  });

  test('does not stand in for a later read', async () => {
    await version();
    host.disk.write(path, [1]);
    expect([...(await tauriFileSystem.read(path))]).toEqual([1]);
  });

  test('of an old backup costs no read, and changes with each new backup', async () => {
    const backup = `${path}.bak`;
    host.disk.write(backup, text('0'));
    now += 3 * tickMs;
    const versions = [await version(backup)];
    expect([await version(backup), reads]).toEqual([versions[0], 0]);
    for (const content of ['1', '2']) {
      host.disk.write(backup, text(content));
      versions.push(await version(backup));
    }
    expect(new Set(versions).size).toBe(3);
  });

  test('of a journal costs no read', async () => {
    const journal = `${path}.journal`;
    await version();
    reads = 0;
    await tauriFileSystem.write(journal, text('a'));
    await tauriFileSystem.append(journal, text('b'), 1);
    const first = await version(journal);
    host.disk.append(journal, text('c'));
    expect(await version(journal)).not.toBe(first);
    expect(reads).toBe(0);
  });
});

test('another window hears of each append', async () => {
  const journal = `${FILE}.journal`;
  const onChange = vi.fn();
  const stop = tauriFileSystem.watch(journal, onChange);
  await tauriFileSystem.write(journal, text('a'));
  await tauriFileSystem.append(journal, text('b'), 1);
  await eventually(() => expect(onChange).toHaveBeenCalledOnce());
  stop();
});

test('the example app has exactly the capability that the manual gives', () => {
  const folder = path.join(root, 'examples/tauri/src-tauri/capabilities');
  expect(fs.readdirSync(folder).map((name) => readJson(path.join(folder, name)))).toEqual([
    capability,
  ]);
});

journalTest(openCache, () => host.disk);

storeTest(openStore);
