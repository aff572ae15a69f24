import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  aesGcmCipher,
  CacheError,
  JsonFileCacheBackend,
  MemoryCacheBackend,
  nodeFileSystem,
  openSettings,
  withCircuitBreaker,
  withEncryption,
  withLogging,
} from '../../src/index.js';
import { backendSuite } from '../../src/testing/index.js';
import {
  fileCache,
  memoryCache,
  readJson,
  spiedCache,
  tempFile,
  testClock,
  testLogger,
} from '../support/index.js';

const cipher = aesGcmCipher(randomBytes(32));
const nextTurn = () => new Promise((resolve) => setImmediate(resolve));
const slowCipher = {
  encrypt: (text) => nextTurn().then(() => cipher.encrypt(text)),
  decrypt: (text) => nextTurn().then(() => cipher.decrypt(text)),
};

describe.each([
  ['withLogging', withLogging(() => {})],
  ['withCircuitBreaker', withCircuitBreaker({ threshold: 1 })],
  ['withEncryption', withEncryption(cipher)],
  ['withEncryption and an async cipher', withEncryption(slowCipher)],
])('%s', (_name, decorate) =>
  backendSuite({
    test,
    createBackend: () =>
      decorate(new JsonFileCacheBackend({ path: tempFile(), fileSystem: nodeFileSystem })),
  }),
);

test('the first decorator sees each call first', async () => {
  const order = [];
  const named = (name) => (backend) => ({
    ...withLogging(() => {})(backend),
    read: (keys) => order.push(name) && backend.read(keys),
  });
  await memoryCache({ decorators: [named('outer'), named('inner')] }).get('k');
  expect(order).toEqual(['outer', 'inner']);
});

test.each([withLogging, withCircuitBreaker, withEncryption])(
  '%o must be called first',
  (factory) => {
    expect(() => memoryCache({ decorators: [factory] })).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION' }),
    );
  },
);

test('withLogging names calls and keys, but no value and no raw control character', async () => {
  const logger = testLogger();
  const cache = memoryCache({ decorators: [withLogging(logger)], maxEntries: 1 });
  await cache.put('a\x1b[2J', 'secret');
  await cache.get('b');
  await cache.invalidateByTag('t');
  await cache.safe.putMany([...'abcde'].map((key) => [key, 'secret']));
  expect(logger.messages.map((line) => line.replace(/: .*/, ''))).toEqual([
    'write "a\\u001b[2J"',
    'read "b"',
    'write remove tags "t"',
    'write "a", "b", "c" and 2 more failed',
  ]);
  expect(logger.messages.join()).not.toContain('secret');
});

describe('withCircuitBreaker', () => {
  function failing() {
    const clock = testClock();
    const backend = new MemoryCacheBackend();
    const state = { isDown: true, writes: 0 };
    const write = backend.write.bind(backend);
    backend.write = async (batch) => {
      state.writes++;
      if (state.isDown) throw new CacheError('WRITE_FAILED', 'down');
      return write(batch);
    };
    const decorators = [withCircuitBreaker({ threshold: 2, cooldown: '10s', clock })];
    const cache = memoryCache({ backend, decorators });
    const put = async () => (await cache.safe.put('k', 1)).error?.code ?? 'ok';
    return { cache, clock, state, put };
  }

  test('opens, lets one trial through after the cooldown, and closes', async () => {
    const { clock, state, put } = failing();
    expect([await put(), await put(), await put()]).toEqual([
      'WRITE_FAILED',
      'WRITE_FAILED',
      'CIRCUIT_OPEN',
    ]);
    expect(state.writes).toBe(2);
    clock.advance(10_000);
    expect(await Promise.all([put(), put()])).toEqual(['WRITE_FAILED', 'CIRCUIT_OPEN']);
    state.isDown = false;
    clock.advance(9_999);
    expect(await put()).toBe('CIRCUIT_OPEN');
    clock.advance(1);
    expect([await put(), await put()]).toEqual(['ok', 'ok']);
  });

  test('counts one failed commit once, however many puts it held', async () => {
    const write = () => Promise.reject(new Error('ENOSPC'));
    const decorators = [withCircuitBreaker({ threshold: 2 })];
    const { cache } = spiedCache(tempFile(), { write }, { decorators });
    const puts = async () => {
      const results = await Promise.all([...'abcde'].map((key) => cache.safe.put(key, 1)));
      return [...new Set(results.map(({ error }) => error.code))].join();
    };
    expect([await puts(), await puts(), await puts()]).toEqual([
      'WRITE_FAILED',
      'WRITE_FAILED',
      'CIRCUIT_OPEN',
    ]);
  });

  test('counts each call of a backend that keeps throwing one error', async () => {
    const error = new CacheError('WRITE_FAILED', 'down');
    const backend = Object.assign(new MemoryCacheBackend(), { write: () => Promise.reject(error) });
    const cache = memoryCache({ backend, decorators: [withCircuitBreaker({ threshold: 2 })] });
    for (const _time of [1, 2]) await cache.safe.put('k', 1);
    expect((await cache.safe.put('k', 1)).error.code).toBe('CIRCUIT_OPEN');
  });

  test('still reads and removes while writes are refused', async () => {
    const { cache, state, put } = failing();
    await Promise.all([put(), put()]);
    state.isDown = false;
    expect(await cache.get('k')).toBeUndefined();
    expect(await put()).toBe('CIRCUIT_OPEN');
    expect(await cache.invalidateByTag('session')).toBe(0);
  });
});

describe('withEncryption', () => {
  const decorators = [withEncryption(cipher)];
  async function sealedFile() {
    const cache = await fileCache({ decorators });
    await cache.put('token', { text: 'hunter2' }, { tags: ['session'] });
    await cache.put('other', 'public');
    await cache.close();
    return cache.path;
  }

  test('hides payloads in both files, and reads them after a reopen', async () => {
    const path = await sealedFile();
    for (const file of [path, `${path}.bak`])
      expect(fs.readFileSync(file, 'utf8')).not.toContain('hunter2');
    expect(readJson(path).tagIndex).toEqual({ session: ['token'] });
    expect(await (await fileCache({ path, decorators })).get('token')).toEqual({ text: 'hunter2' });
  });

  test('a wrong key is an error on every path but a fetch, and changes nothing', async () => {
    const path = await sealedFile();
    const before = fs.readFileSync(path);
    const cache = await fileCache({
      path,
      decorators: [withEncryption(aesGcmCipher(randomBytes(32)))],
    });
    const calls = [
      () => cache.get('token'),
      () => cache.getAll(),
      () => cache.update('token', () => 1),
      () => openSettings(cache, { key: 'token', defaults: {} }),
    ];
    for (const call of calls)
      await expect(call()).rejects.toMatchObject({ code: 'DECRYPT_FAILED', key: 'token' });
    await cache.close();
    expect(fs.readFileSync(path)).toEqual(before);
  });

  test.each([
    [
      'a changed character',
      ({ token }) => ({
        payload: token.payload.replace(/(?<=^.{20})./, (c) => (c === 'A' ? 'B' : 'A')),
      }),
    ],
    ['an added character', ({ token }) => ({ payload: `${token.payload}!` })],
    ['a cut payload', ({ token }) => ({ payload: token.payload.slice(0, 16) })],
    ["another entry's payload", ({ other }) => ({ payload: other.payload })],
    ['a payload that is no string', () => ({ payload: { text: 'planted' } })],
    ['a plain entry', () => ({ typeId: 'json', payload: 'planted' })],
  ])('refuses %s, and keeps the entry', async (_name, tamper) => {
    const path = await sealedFile();
    const file = readJson(path);
    Object.assign(file.entries.token, tamper(file.entries));
    fs.writeFileSync(path, JSON.stringify(file));
    const cache = await fileCache({ path, decorators });
    await expect(cache.get('token')).rejects.toMatchObject({ code: 'DECRYPT_FAILED' });
    await cache.put('next', 1);
    expect(readJson(path).entries.token).toEqual(file.entries.token);
  });

  test('a cache with no cipher misses the entries and leaves them', async () => {
    const cache = await fileCache({ path: await sealedFile() });
    expect(await cache.get('token')).toBeUndefined();
    expect(await cache.keys()).toEqual(['token', 'other']);
  });

  test('allowPlaintext reads older entries, and their next write encrypts them', async () => {
    const plain = await fileCache();
    await plain.put('n', 1);
    const cache = await fileCache({
      path: plain.path,
      decorators: [withEncryption(cipher, { allowPlaintext: true })],
    });
    expect(await cache.update('n', (n) => n + 1)).toBe(2);
    expect(readJson(plain.path).entries.n.typeId).toBe('encrypted:json');
  });

  test('settings show a change when set resolves, with an async cipher too', async () => {
    const settings = await openSettings(memoryCache({ decorators: [withEncryption(slowCipher)] }), {
      defaults: { zoom: 1 },
    });
    await settings.set({ zoom: 2 });
    expect(settings.value).toEqual({ zoom: 2 });
  });

  test('aesGcmCipher takes only 32 bytes, and never repeats itself', () => {
    for (const key of ['password', randomBytes(16), undefined])
      expect(() => aesGcmCipher(key)).toThrow('32 bytes');
    expect(cipher.encrypt('a')).not.toBe(cipher.encrypt('a'));
  });
});
