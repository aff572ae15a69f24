import { createAsyncStoragePersister } from '@tanstack/query-async-storage-persister';
import { QueryClient } from '@tanstack/query-core';
import {
  persistQueryClientRestore,
  persistQueryClientSave,
} from '@tanstack/query-persist-client-core';
import { expect, test } from 'vitest';
import { createJSONStorage, persist } from 'zustand/middleware';
import { createStore } from 'zustand/vanilla';
import { asStringStorage } from '../../src/index.js';
import { fileCache, memoryCache, tempFile } from '../support/index.js';

test('a miss is null, and strings stay strings', async () => {
  const { getItem, setItem, removeItem } = asStringStorage(memoryCache());
  for (const text of ['456', 'null', '']) {
    await setItem('k', text);
    expect(await getItem('k')).toBe(text);
  }
  await removeItem('k');
  expect(await getItem('k')).toBeNull();
  await expect(setItem('k', {})).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test("zustand's persist restores a store after a restart", async () => {
  const path = tempFile();
  const visit = async () => {
    await using cache = await fileCache({ path });
    const storage = createJSONStorage(() => asStringStorage(cache));
    const store = createStore(
      persist(() => ({ visits: 0 }), { name: 'ui', storage, skipHydration: true }),
    );
    await store.persist.rehydrate();
    store.setState(({ visits }) => ({ visits: visits + 1 }));
    return store.getState().visits;
  };
  expect([await visit(), await visit()]).toEqual([1, 2]);
});

test("TanStack Query's persister restores queries, until their tag is invalidated", async () => {
  const path = tempFile();
  const start = async () => {
    const cache = await fileCache({ path });
    const storage = asStringStorage(cache.namespace('query'), { tags: ['session'] });
    const app = {
      queryClient: new QueryClient(),
      persister: createAsyncStoragePersister({ storage, throttleTime: 0 }),
    };
    await persistQueryClientRestore(app);
    return { ...app, cache };
  };
  const first = await start();
  first.queryClient.setQueryData(['me'], { name: 'Ana' });
  await persistQueryClientSave(first);
  await first.cache.close();
  const second = await start();
  expect(second.queryClient.getQueryData(['me'])).toEqual({ name: 'Ana' });
  await second.cache.invalidateByTag('session');
  expect((await start()).queryClient.getQueryData(['me'])).toBeUndefined();
});
