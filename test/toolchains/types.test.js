// Every entry point has its types under every `moduleResolution`, and they are the same types.
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { entries } from '../../scripts/entries.js';
import { desktop, node } from './support/apps.js';

const USE = `
  ${entries.map(({ specifier }, index) => `export * as entry${index} from '${specifier}';`).join('\n')}
  import { openSettings, type TypedCache } from 'typed-cache-json/core';
  import { openCache } from 'typed-cache-json/electron';

  export async function open(): Promise<TypedCache> {
    const cache = await openCache();
    const settings = await openSettings(cache, { defaults: { runs: 0 } });
    // @ts-expect-error no such setting
    settings.get('walks');
    return cache;
  }`;
const STORE = `
  import type { StandardSchemaV1 } from '@standard-schema/spec';
  import type { WebContents } from 'electron';
  import { openStoreSync, serveStore } from 'typed-cache-json/electron';
  import * as page from 'typed-cache-json/electron/renderer';
  import * as expo from 'typed-cache-json/expo';
  import { secureStoreCipher } from 'typed-cache-json/expo/secure-store';
  import { useSetting } from 'typed-cache-json/react';

  declare const contents: WebContents;
  declare const schema: StandardSchemaV1<{ theme?: 'light' | 'dark' }, { theme: 'light' | 'dark' }>;
  const settings = { defaults: { theme: 'light', window: { width: 800 } } };

  export const store = openStoreSync({ settings });
  serveStore(store, contents);
  export const width: number = store.settings.get('window.width');
  export const count: Promise<number> = store.invalidateByTag('session');
  store.secrets.put('token', 'abc', { tags: ['session'] });
  // @ts-expect-error no such setting
  store.settings.get('window.depth');
  // @ts-expect-error not a number
  store.settings.set('window.width', '1000');
  // @ts-expect-error no such option
  openStoreSync({ setings: settings });
  // @ts-expect-error a page has no secrets
  page.openStoreSync({ settings }).secrets;

  export const phone = expo.openStoreSync({ settings: { schema }, cipher: secureStoreCipher() });
  export const theme: 'light' | 'dark' = useSetting(phone.settings, 'theme')[0];
  // @ts-expect-error not in the schema
  phone.settings.set('theme', 'blue');`;
const MIXED = `
  import type { TypedCache } from 'typed-cache-json';
  import { open } from './use.cjs';
  export const cache: TypedCache = await open();`;

for (const [typescript, module, resolution, files] of [
  ['typescript-5.4', 'commonjs', 'node10', { 'use.ts': USE }],
  ['typescript-5.4', 'node16', 'node16', { 'use.cts': USE, 'use.mts': USE, 'mixed.mts': MIXED }],
  ['typescript', 'nodenext', 'nodenext', { 'use.cts': USE, 'use.mts': USE, 'mixed.mts': MIXED }],
  ['typescript', 'preserve', 'bundler', { 'use.ts': USE }],
]) {
  test(`${typescript}, ${resolution}`, async (t) => {
    const folder = fs.mkdtempSync(path.join(desktop, 'types-'));
    t.after(() => fs.rmSync(folder, { recursive: true }));
    const compilerOptions = {
      module,
      moduleResolution: resolution,
      target: 'es2022',
      strict: true,
      noEmit: true,
      skipDefaultLibCheck: true,
      types: ['node'],
    };
    const all = {
      ...files,
      'store.ts': STORE,
      'tsconfig.json': JSON.stringify({ compilerOptions }),
    };
    for (const [name, text] of Object.entries(all)) fs.writeFileSync(path.join(folder, name), text);
    await node(desktop, [`node_modules/${typescript}/bin/tsc`, '-p', folder]);
  });
}
