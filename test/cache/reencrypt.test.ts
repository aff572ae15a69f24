import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  aesGcmCipher,
  MemoryCacheBackend,
  openSettings,
  reencrypt,
  withEncryption,
} from '../../src/index.js';
import { everyByte } from '../backends/json-file/files.js';
import { cacheOn, FILE, memoryFiles } from '../durability/memory-files.js';
import {
  fileCache,
  memoryCache,
  readJson,
  spiedCache,
  tempFile,
  testClock,
} from '../support/index.js';

const [OLD, NEW, OTHER] = [1, 2, 3].map((byte) => aesGcmCipher(new Uint8Array(32).fill(byte)));
const encrypted = (cipher, options) => ({ decorators: [withEncryption(cipher, options)] });
const defaults = { token: '' };

async function fill(cache) {
  await (await openSettings(cache, { defaults, version: 2 })).set('token', 'hunter2');
  await cache
    .namespace('a', 'b')
    .put('me', 'hunter2', { tags: ['session'], ttl: '1h', staleIfError: '1d' });
  await cache.put('expired', 'hunter2', { ttl: 0 });
}

test.each([{}, { journal: true }, { writeDelay: '1h' }])(
  'plain text ends up in no file, with %j',
  async (mode) => {
    const [path, clock] = [tempFile(), testClock()];
    const plain = await fileCache({ path, clock, ...mode });
    await fill(plain);
    await plain.close();
    fs.copyFileSync(path, `${path}.corrupt-1`);
    const withoutContent = () =>
      Object.values(readJson(path).entries).map(({ payload, typeId, ...rest }) => rest);
    const before = withoutContent();

    clock.advance(1000);
    const cache = await fileCache({
      path,
      clock,
      ...mode,
      ...encrypted(NEW, { allowPlaintext: true }),
    });
    expect(await reencrypt(cache)).toBe(3);
    expect(everyByte(path)).not.toContain('hunter2');
    expect(withoutContent()).toEqual(before);
    const strict = await fileCache({ path, clock, ...encrypted(NEW) });
    expect((await openSettings(strict, { defaults, version: 2 })).get('token')).toBe('hunter2');
    expect(await strict.namespace('a', 'b').get('me')).toBe('hunter2');
  },
);

test('a key can be changed, and what the old one opens is in no file', async () => {
  const path = tempFile();
  await fill(await fileCache({ path, ...encrypted(OLD) }));
  const secrets = Object.values(readJson(path).entries).map(({ payload }) => payload);
  const cache = await fileCache({ path, ...encrypted(NEW, { oldCiphers: [OTHER, OLD] }) });
  const settings = await openSettings(cache, { defaults, version: 2 });
  await reencrypt(cache);
  for (const secret of secrets) expect(everyByte(path)).not.toContain(secret);
  await settings.set('token', 'later');
  expect(await (await fileCache({ path, ...encrypted(NEW) })).namespace('a', 'b').get('me')).toBe(
    'hunter2',
  );
});

test('a purged value leaves the backup, though nothing else is stored', async () => {
  const plain = await fileCache();
  await plain.put('expired', 'hunter2', { ttl: 0 });
  await plain.purgeExpired();
  await reencrypt(await fileCache({ path: plain.path, ...encrypted(NEW) }));
  expect(everyByte(plain.path)).not.toContain('hunter2');
});

test('an entry that no cipher opens changes nothing', async () => {
  const path = tempFile();
  await (await fileCache({ path, ...encrypted(OLD) })).put('a', 1);
  await (await fileCache({ path, ...encrypted(OTHER) })).put('b', 1);
  const before = everyByte(path);
  const cache = await fileCache({ path, ...encrypted(NEW, { oldCiphers: [OLD] }) });
  await expect(reencrypt(cache)).rejects.toMatchObject({ code: 'DECRYPT_FAILED', key: 'b' });
  expect(everyByte(path)).toBe(before);
});

test("another process's write in between is kept", async () => {
  const path = tempFile();
  const theirs = spiedCache(path, {}, encrypted(NEW)).cache;
  await theirs.put('a', 1);
  const writes = [() => theirs.put('a', 2)];
  const slow = { ...NEW, encrypt: async (text) => (await writes.pop()?.()) ?? NEW.encrypt(text) };
  const cache = await fileCache({ path, ...encrypted(slow) });
  await reencrypt(cache);
  expect(await cache.get('a')).toBe(2);
});

describe('beside a busy writer', () => {
  /** A cache of 64 entries. Another writes `k0` during each commit that has at least `size` of them. */
  async function setUp(size) {
    const backend = new MemoryCacheBackend();
    const theirs = memoryCache({ backend, ...encrypted(NEW) });
    const entries = Array.from({ length: 64 }, (_, index) => [`k${index}`, 0]);
    await memoryCache({ backend, ...encrypted(OLD) }).putMany(entries);
    const writes = { count: 0 };
    const interrupt = (inner) => ({
      ...inner,
      async write(batch) {
        if (writes.count > 100) throw new Error('It does not end.');
        if (batch.put?.length >= size) await theirs.put('k0', ++writes.count);
        return inner.write(batch);
      },
    });
    const decorators = [interrupt, withEncryption(NEW, { oldCiphers: [OLD] })];
    return { cache: memoryCache({ backend, decorators }), theirs, writes };
  }

  test('it ends, with every entry under the new key and no write lost', async () => {
    const { cache, theirs, writes } = await setUp(8);
    expect(await reencrypt(cache)).toBe(64);
    expect((await theirs.getAll()).size).toBe(64);
    expect(await theirs.get('k0')).toBe(writes.count);
  });

  test('it gives up on an entry that always changes, and reads go on', async () => {
    const { cache } = await setUp(1);
    await expect(reencrypt(cache)).rejects.toMatchObject({ code: 'UPDATE_FAILED', key: 'k0' });
    expect((await cache.getAll()).size).toBe(64);
  });
});

test('a crash at any step leaves every entry readable with both keys', async () => {
  for (let steps = 1, isDone = false; !isDone; steps++) {
    const files = memoryFiles();
    await fill(cacheOn(files, encrypted(OLD)));
    let left: Map<string, Uint8Array> | undefined;
    const crashing = { ...files };
    let calls = 0;
    for (const name of ['write', 'rename', 'remove']) {
      crashing[name] = (...args) => {
        if (++calls === steps) left = new Map(files.files);
        return files[name](...args);
      };
    }
    const both = encrypted(NEW, { oldCiphers: [OLD] });
    await reencrypt(cacheOn(crashing, both));
    isDone = !left;
    const after = cacheOn(memoryFiles({ files: left ?? files.files }), both);
    expect(await after.namespace('a', 'b').get('me'), `${FILE} at step ${steps}`).toBe('hunter2');
  }
});

test('a cache with no encryption is refused', async () => {
  await expect(reencrypt(await fileCache())).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test('a decorator that does not encrypt is refused', async () => {
  const passOn = (backend) =>
    new Proxy(backend, { get: (target, name) => target[name]?.bind?.(target) });
  const cache = await fileCache({ decorators: [passOn] });
  await cache.put('token', 'hunter2');
  await expect(reencrypt(cache)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test('a namespace stands for its whole cache, so that the old key can be forgotten', async () => {
  const path = tempFile();
  await (await fileCache({ path, ...encrypted(OLD) })).put('token', 'hunter2');
  const cache = await fileCache({ path, ...encrypted(NEW, { oldCiphers: [OLD] }) });
  await reencrypt(cache.namespace('a'));
  expect(await (await fileCache({ path, ...encrypted(NEW) })).get('token')).toBe('hunter2');
});
