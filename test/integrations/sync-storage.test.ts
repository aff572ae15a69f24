// @vitest-environment happy-dom

import { useStorage } from '@vueuse/core';
import { createStore as createJotaiStore } from 'jotai/vanilla';
import { atomWithStorage, createJSONStorage as jotaiStorage } from 'jotai/vanilla/utils';
import { createPinia, defineStore } from 'pinia';
import { createPersistedState } from 'pinia-plugin-persistedstate';
import { expect, test } from 'vitest';
import { createApp, nextTick } from 'vue';
import { createJSONStorage, persist } from 'zustand/middleware';
import { createStore } from 'zustand/vanilla';
import {
  asSyncStorage,
  createTypedCache,
  JsonFileCacheBackend,
  MemoryCacheBackend,
  withEncryption,
} from '../../src/core.js';
import { FILE, memoryFiles } from '../durability/memory-files.js';

async function cacheIn(fileSystem, options) {
  const cache = createTypedCache({
    backend: new JsonFileCacheBackend({ path: FILE, fileSystem }),
    ...options,
  });
  await cache.reload();
  return cache;
}

/** Each reads a count in the same tick as it is set up, and adds one. */
const VISITS = {
  zustand(storage) {
    const store = createStore(
      persist(() => ({ n: 0 }), { name: 'n', storage: createJSONStorage(() => storage) }),
    );
    const { n } = store.getState();
    store.setState({ n: n + 1 });
    return n;
  },
  jotai(storage) {
    const [store, count] = [
      createJotaiStore(),
      atomWithStorage(
        'n',
        0,
        jotaiStorage(() => storage),
        { getOnInit: true },
      ),
    ];
    const n = store.get(count);
    store.set(count, n + 1);
    return n;
  },
  Pinia(storage) {
    const pinia = createPinia().use(createPersistedState({ storage }));
    createApp({}).use(pinia);
    return defineStore('n', { state: () => ({ n: 0 }), persist: true })(pinia).n++;
  },
  VueUse: (storage) => useStorage('n', 0, storage).value++,
};

test.each(Object.keys(VISITS))('%s has its state at once after a restart', async (name) => {
  const [files, seen] = [memoryFiles(), []];
  for (let start = 0; start < 3; start++) {
    const cache = await cacheIn(files);
    seen.push(VISITS[name](asSyncStorage(cache)));
    await nextTick();
    await cache.close();
  }
  expect(seen).toEqual([0, 1, 2]);
});

test('a write shows at once, and its failure is logged', async () => {
  const [files, logged] = [memoryFiles(), []];
  const cache = await cacheIn(files, { logger: (message) => logged.push(message) });
  const storage = asSyncStorage(cache);
  files.failIn = 1;
  storage.setItem('k', 'text');
  expect(storage.getItem('k')).toBe('text');
  await cache.flush();
  await expect
    .poll(() => logged)
    .toEqual([expect.stringMatching(/"k" was not saved.*the disk failed/)]);
  expect(storage.getItem('k')).toBeNull();
});

test('a cache that cannot be read without waiting is refused at once', () => {
  const decorators = [withEncryption({ encrypt: btoa, decrypt: async (text) => atob(text) })];
  const cache = createTypedCache({ backend: new MemoryCacheBackend(), decorators });
  expect(() => asSyncStorage(cache)).toThrow(/asStringStorage/);
});
