// An app's own backend, decorator or subclass is used through the contract alone.

import { expect, test, vi } from 'vitest';
import {
  JsonFileCacheBackend,
  MemoryCacheBackend,
  nodeFileSystem,
  openSettings,
} from '../../src/index.js';
import { memoryCache, tempFile } from '../support/index.js';

const encode = (entry) => ({ ...entry, payload: btoa(JSON.stringify(entry.payload)) });
const decode = (entry) => entry && { ...entry, payload: JSON.parse(atob(entry.payload)) };
const encoding = (Base) =>
  class extends Base {
    write(batch) {
      return super.write({ ...batch, put: batch.put?.map(encode) });
    }
    async read(keys) {
      return (await super.read(keys)).map(decode);
    }
  };
const onFile = () => ({ path: tempFile(), fileSystem: nodeFileSystem });

test.each([
  ['a subclass of the file backend', () => new (encoding(JsonFileCacheBackend))(onFile())],
  ['a subclass of the memory backend', () => new (encoding(MemoryCacheBackend))()],
  [
    'a backend whose methods were replaced',
    () => {
      const backend = new MemoryCacheBackend();
      const { read, write } = backend;
      backend.write = (batch) => write({ ...batch, put: batch.put?.map(encode) });
      backend.read = async (keys) => (await read(keys)).map(decode);
      return backend;
    },
  ],
])('getSync does not go past the read of %s', async (_name, create) => {
  const cache = memoryCache({ backend: create() });
  await cache.put('a', 'secret');
  expect(await cache.get('a')).toBe('secret');
  expect(() => cache.getSync('a')).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
});

test('a subclass that leaves entries alone keeps getSync', async () => {
  class Counting extends JsonFileCacheBackend {
    flushes = 0;
    flush() {
      this.flushes++;
      return super.flush();
    }
  }
  const cache = memoryCache({ backend: new Counting(onFile()) });
  await cache.put('a', 1);
  expect(cache.getSync('a')).toBe(1);
});

test("the save at exit does not go past a subclass's write", async () => {
  const saves = [];
  const onExit = (_path, save) => saves.push(save) && (() => {});
  const fileSystem = { ...nodeFileSystem, onExit };
  const Backend = encoding(JsonFileCacheBackend);
  const cache = memoryCache({
    backend: new Backend({ path: tempFile(), fileSystem, writeDelay: '1h' }),
  });
  await cache.put('a', 'sent secret');
  const updating = cache.update('b', () => 'waiting secret');
  const text = Buffer.concat(saves[0](() => undefined, true).map(([, bytes]) => bytes)).toString();
  expect(text).toContain(btoa('"sent secret"'));
  expect(text).not.toContain('secret');
  await updating;
});

test("only the contract's methods are called on an app's own backend", async () => {
  const inner = new MemoryCacheBackend();
  const contract = ['read', 'list', 'write', 'watch', 'flush', 'reload', 'close'];
  const own = vi.fn();
  const others = ['onExit', 'readSync', 'follow', 'watchRequested', 'requestChanges'];
  const backend = Object.fromEntries([
    ...contract.map((name) => [name, inner[name]]),
    ...others.map((name) => [name, own]),
  ]);
  const cache = memoryCache({ backend });
  const settings = await openSettings(cache, { defaults: { n: 0 } });
  await Promise.all([settings.set('n', 1), cache.update('a', () => 1), cache.put('a', 2)]);
  expect(() => cache.getSync('a')).toThrow();
  expect(own).not.toHaveBeenCalled();
});

test('a batch is plain data', async () => {
  const backend = new JsonFileCacheBackend({ ...onFile(), writeDelay: '1h' });
  const cache = memoryCache({ backend });
  const settings = await openSettings(cache, { defaults: { n: 0 } });
  const write = vi.spyOn(backend, 'write');
  await Promise.all([settings.set('n', 1), cache.update('a', () => 1), cache.put('a', 2)]);
  expect(write).toHaveBeenCalledTimes(3);
  expect(structuredClone(write.mock.calls)).toEqual(write.mock.calls);
});
