// The manual's sample for React Native without Expo, on a stand-in for its file library.

import fs from 'node:fs';
import path from 'node:path';
import { transformSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import * as core from '../../src/core.js';
import { fileSystemSuite } from '../../src/testing/index.js';
import { root } from '../support/index.js';
import { fileAccessOn } from './support/file-access.js';

const page = fs.readFileSync(path.join(root, 'docs', 'expo.md'), 'utf8');
const [, sample] = /^## Bare React Native.*?^```ts.*?\n(.*?)^```/ms.exec(page);
const { code } = transformSync(sample, { loader: 'ts', format: 'cjs' });

/** Runs the sample, as a start of the app does, and returns its exports. */
function start(library) {
  const modules = { 'react-native-file-access': library, 'typed-cache-json/core': core };
  const module = {};
  new Function('module', 'require', code)(module, (name) => modules[name]);
  return module.exports;
}

describe.each(['android', 'ios'])('on %s', (system) => {
  let folders = 0;
  const { fileSystem } = start(fileAccessOn(system));
  fileSystemSuite({ test, fileSystem, createFolder: () => `/data/files/${folders++}` });

  test('the store keeps its settings and data for the next start, and logs out', async () => {
    const library = fileAccessOn(system);
    const first = await start(library).opening;
    await Promise.all([
      first.settings.set('theme', 'é😀'),
      first.cache.put('me', 'Ana', { tags: ['session'] }),
    ]);
    await first.close();

    const second = await start(library).opening;
    expect(second.settings.get('theme')).toBe('é😀');
    expect(await second.cache.get('me')).toBe('Ana');
    await second.invalidateByTag('session');
    await second.close();
    expect(Buffer.concat([...library.disk.files.values()]).toString()).not.toContain('Ana');
  });

  test('a locked file is not taken for empty', async () => {
    const library = fileAccessOn(system);
    const first = await start(library).opening;
    await first.cache.put('me', 'Ana');
    await first.close();

    library.disk.isLocked = (file) => file.includes('cache.json');
    const { fileSystem } = start(library);
    await expect(fileSystem.read(first.cache.path)).rejects.toThrow('EACCES');
  });
});
