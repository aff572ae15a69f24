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
    const all = { ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) };
    for (const [name, text] of Object.entries(all)) fs.writeFileSync(path.join(folder, name), text);
    await node(desktop, [`node_modules/${typescript}/bin/tsc`, '-p', folder]);
  });
}
