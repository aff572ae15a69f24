// @vitest-environment node
// The manual's recipes, run on each library's own JavaScript. The phone stores run their
// web halves, and Tauri's Rust side is its `mockIPC`. The first line keeps other tests' globals away.

import fs from 'node:fs';
import path from 'node:path';
import { createAsyncStoragePersister } from '@tanstack/query-async-storage-persister';
import { QueryClient } from '@tanstack/query-core';
import { persistQueryClientSubscribe } from '@tanstack/query-persist-client-core';
import { buildSync, transformSync } from 'esbuild';
import { afterEach, expect, test, vi } from 'vitest';
import { asStringStorage, openSettings } from '../../src/index.js';
import { openStoreSync } from '../../src/platforms/memory/index.js';
import { fakeLocalStorage } from '../platforms/support/local-storage.js';
import { memoryCache, root } from '../support/index.js';

const OLD = { theme: 'dark', recent: ['é'] };
const page = fs.readFileSync(path.join(root, 'docs', 'migrating.md'), 'utf8');

/** For each recipe, code that saves `old` as the old app would have, if there is any. */
const SAVES = {
  AsyncStorage: "if (old) await AsyncStorage.setItem('settings', JSON.stringify(old));",
  MMKV: "if (old) createMMKV().set('settings', JSON.stringify(old));",
  "Capacitor's Preferences":
    "if (old) await Preferences.set({ key: 'settings', value: JSON.stringify(old) });",
  localStorage: "if (old) localStorage.setItem('settings', JSON.stringify(old));",
  "Tauri's plugin-store": `
    let [held, saved] = [old ?? {}, old ?? {}];
    const commands = {
      'plugin:store|load': () => { held = saved; return 1; },
      'plugin:store|entries': () => Object.entries(held),
      'plugin:store|clear': () => { held = {}; },
      'plugin:store|save': () => { saved = held; },
    };
    (await import('@tauri-apps/api/mocks')).mockIPC((command) => commands[command]());`,
};

function recipe(title) {
  const [, code] = new RegExp(`### ${title}\n.*?\`\`\`ts no-run\n(.*?)\`\`\``, 's').exec(page);
  const contents = `${code}\nexport async function save(old) {${SAVES[title]}}`;
  const { outputFiles } = buildSync({
    stdin: { contents, loader: 'ts', resolveDir: root },
    alias: {
      'react-native-mmkv': './node_modules/react-native-mmkv/lib/createMMKV/createMMKV.web.js',
    },
    resolveExtensions: ['.web.js', '.js'],
    absWorkingDir: root,
    bundle: true,
    globalName: 'recipe',
    write: false,
  });
  return new Function(`${outputFiles[0].text}; return recipe;`)();
}

afterEach(() => {
  vi.unstubAllGlobals();
  vi.useRealTimers();
});

test.each(
  Object.keys(SAVES).flatMap((title) => [
    [title, OLD],
    [title, undefined],
  ]),
)('%s with %j', async (title, old) => {
  const localStorage = fakeLocalStorage();
  vi.stubGlobal('localStorage', localStorage);
  vi.stubGlobal('window', { localStorage, crypto, document: { createElement() {} } });
  const { importFrom, deleteOld, save } = recipe(title);
  await save(old);
  const defaults = { theme: 'light', recent: [] };
  const settings = await openSettings(memoryCache(), { defaults, importFrom });
  const result = await settings.imported;
  expect(settings.value).toEqual(old ?? defaults);
  await deleteOld({ status: 'not-saved', skipped: [] });
  expect((await importFrom()) ?? {}).toEqual(old ?? {});
  await deleteOld(result);
  expect((await importFrom()) ?? {}).toEqual({});
});

test("the logout recipe outlasts the throttled write of TanStack Query's persister", async () => {
  const frameworks = fs.readFileSync(path.join(root, 'docs', 'frameworks.md'), 'utf8');
  const [, code] = /## Logging out\n.*?```ts\n(.*?)```/s.exec(frameworks);
  const script = transformSync(code, { loader: 'ts', format: 'iife', globalName: 'recipe' }).code;
  const { logOut } = new Function(`${script}; return recipe;`)();

  vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  const [store, queryClient] = [openStoreSync({}), new QueryClient()];
  const storage = asStringStorage(store.cache.namespace('query'), { tags: ['session'] });
  const stored = async () => JSON.stringify(await storage.entries());
  persistQueryClientSubscribe({ queryClient, persister: createAsyncStoragePersister({ storage }) });
  queryClient.setQueryData(['me'], 'Ana');
  await vi.advanceTimersByTimeAsync(5000);
  expect(await stored()).toContain('Ana');

  queryClient.setQueryData(['me'], 'Ana B.');
  queryClient.setQueryData(['me'], 'Ana C.');
  await Promise.all([logOut(queryClient, store), vi.advanceTimersByTimeAsync(1)]);
  expect(await stored()).not.toContain('Ana');
  await vi.advanceTimersByTimeAsync(5000);
  expect(await stored()).not.toContain('Ana');
});
