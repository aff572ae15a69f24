import { afterEach, expect, test, vi } from 'vitest';
import * as api from '../../src/index.js';
import { fileCache, memoryCache, tempFile, testLogger } from '../support/index.js';

afterEach(() => vi.restoreAllMocks());

test.each([
  ['writedelay', 'writeDelay'],
  ['jornal', 'journal'],
  ['filename', 'fileName'],
  ['codec', 'defaultCodec'],
  ['maxEntires', 'maxEntries'],
])('openCache logs %s once, with %s as the nearest', async (name, nearest) => {
  const logger = testLogger();
  for (let run = 0; run < 2; run++) await fileCache({ logger, [name]: 1 });
  expect(logger.messages).toEqual([expect.stringMatching(`"${name}".*"${nearest}"`)]);
});

test('every known option, and one that is undefined, passes in silence', async () => {
  const logger = testLogger();
  await fileCache({
    ...{ logger, appName: 'notes', location: 'support', subdir: 'a', fileName: 'b' },
    ...{ purgeOnOpen: true, enableRecovery: true, writeDelay: 5, journal: true, watch: false },
    ...{ lockTimeout: 5, defaultCodec: api.jsonCodec, defaultTtl: 5, ttlPolicy: () => 5 },
    ...{ deleteCorruptedEntries: true, maxEntries: 5, maxBytes: 5000, clock: Date.now },
    ...{ decorators: [], instrumenter: () => {}, encryptionKey: undefined },
  });
  expect(logger.messages).toEqual([]);
});

test('the message holds no value, and no control character of the name', async () => {
  const logger = testLogger();
  await fileCache({ logger, encryptionKey: 'secret', '\x1b[2J': 1 });
  expect(logger.messages).toHaveLength(2);
  expect(logger.messages.join()).not.toContain('secret');
  expect(logger.messages.join()).not.toContain('\x1b');
});

const schema = { '~standard': { version: 1, validate: (value) => ({ value }) } };
const fetchMany = async () => new Map();
const calls = {
  openCache: (odd) => fileCache(odd),
  openSettingsSync: (odd) =>
    api.openSettingsSync({ path: tempFile(), defaults: {}, ...odd }).cache.close(),
  resolveCachePath: (odd) => api.resolveCachePath({ appName: 'notes', ...odd }),
  createTypedCache: (odd) => memoryCache(odd),
  JsonFileCacheBackend: (odd) =>
    new api.JsonFileCacheBackend({
      path: tempFile(),
      fileSystem: api.nodeFileSystem,
      ...odd,
    }).close(),
  openSettings: (odd) => api.openSettings(memoryCache(), { defaults: {}, ...odd }),
  importElectronStore: async (odd) =>
    api.importElectronStore(await api.openSettings(memoryCache(), { defaults: {} }), {
      path: tempFile(),
      ...odd,
    }),
  asStringStorage: (odd) => api.asStringStorage(memoryCache(), odd),
  schemaCodec: (odd) => api.schemaCodec('user', schema, odd),
  withCircuitBreaker: (odd) => api.withCircuitBreaker(odd),
  withEncryption: (odd) => api.withEncryption(api.aesGcmCipher(new Uint8Array(32)), odd),
  diagnosticsInstrumenter: (odd) => api.diagnosticsInstrumenter(odd),
  get: (odd) => memoryCache().get('a', odd),
  getMany: (odd) => memoryCache().getMany(['a'], odd),
  getAll: (odd) => memoryCache().getAll(odd),
  put: (odd) => memoryCache().put('a', 1, odd),
  putMany: (odd) => memoryCache().putMany([['a', 1]], odd),
  update: (odd) => memoryCache().update('a', () => 1, odd),
  getOrFetch: (odd) => memoryCache().getOrFetch('a', async () => 1, odd),
  getOrFetchMany: (odd) => memoryCache().getOrFetchMany(['a'], fetchMany, odd),
  memoize: (odd) => memoryCache().memoize('a', async () => 1, odd)(),
  ref: (odd) => memoryCache().ref('a', odd),
  'safe.put': (odd) => memoryCache().safe.put('a', 1, odd),
};

test.each(Object.keys(calls))('%s logs an unknown option once, and goes on', async (name) => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  for (let run = 0; run < 2; run++) await calls[name]({ [`odd ${name}`]: 1 });
  expect(warn.mock.calls).toEqual([['%s', expect.stringContaining(`"odd ${name}"`)]]);
});

test('encryptionKey is answered with what it does not do, and what to use', async () => {
  const logger = testLogger();
  await fileCache({ logger, encryptionKey: 'secret' });
  expect(logger.messages).toEqual([expect.stringMatching(/nothing is encrypted.*withEncryption/)]);
});
