import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { root, tempFolder } from '../support/index.js';
import { entryFiles, here, installed, run } from './support/tools.js';

const PLATFORM_PACKAGES = [
  '@capacitor/core',
  '@capacitor/filesystem',
  '@tauri-apps/*',
  'electron',
  'expo-crypto',
  'expo-file-system',
  'expo-secure-store',
  'react-native',
];

/** What an entry imports from outside, through all its files and dependencies, used or not. */
async function importsOf(entry) {
  const { metafile } = await build({
    entryPoints: [entryFiles.get(path.posix.join('typed-cache-json', entry))],
    bundle: true,
    // For this platform, Node's modules are listed where for others they would be an error.
    platform: 'node',
    format: 'esm',
    external: PLATFORM_PACKAGES,
    metafile: true,
    write: false,
  });
  const imports = Object.values(metafile.inputs).flatMap((input) => input.imports);
  const outside = imports.filter((one) => one.external && one.path !== '<runtime>');
  return [...new Set(outside.map((one) => one.path))].sort();
}

test.each([
  ['core', []],
  ['browser', []],
  ['testing', []],
  ['rich', []],
  ['electron/renderer', []],
  ['capacitor', ['@capacitor/core', '@capacitor/filesystem']],
  ['expo', ['expo-file-system', 'react-native']],
  ['expo/secure-store', ['expo-crypto', 'expo-secure-store']],
  ['tauri', ['@tauri-apps/api/path', '@tauri-apps/plugin-fs']],
])('/%s reaches no Node module, and no platform but its own', async (entry, expected) => {
  expect(await importsOf(entry)).toEqual(expected);
});

test.each([
  ['react-native', { 'expo-file-system': true, localStorage: false }],
  ['browser', { 'expo-file-system': false, localStorage: true }],
])(
  "under the condition %s, /expo has only that platform's storage",
  async (condition, expected) => {
    const { outputFiles } = await build({
      stdin: { contents: "module.exports = require('typed-cache-json/expo')", resolveDir: root },
      bundle: true,
      minify: true,
      platform: 'neutral',
      mainFields: ['main'],
      conditions: [condition],
      external: PLATFORM_PACKAGES,
      write: false,
    });
    const found = Object.keys(expected).map((word) => [word, outputFiles[0].text.includes(word)]);
    expect(Object.fromEntries(found)).toEqual(expected);
  },
);

test('the same search finds the Node modules of the main entry', async () => {
  expect(await importsOf('.')).toContain('node:fs');
});

/** Type-checks these files, with packages taken from test/runtimes in place of the root's. */
function typeCheck(files, packages) {
  const paths = Object.entries(packages).map(([name, file]) => [name, [installed(file)]]);
  const config = path.join(tempFolder(), 'tsconfig.json');
  const compilerOptions = {
    noEmit: true,
    rootDir: root,
    module: 'preserve',
    typeRoots: [path.join(root, 'node_modules', '@types')],
    paths: Object.fromEntries(paths),
  };
  const base = path.join(root, 'tsconfig.json');
  fs.writeFileSync(config, JSON.stringify({ extends: base, compilerOptions, files, include: [] }));
  return run(process.execPath, [path.join(root, 'node_modules/typescript/bin/tsc'), '-p', config]);
}

const adapter = (name) => path.join(root, 'src', 'platforms', name, 'index.ts');
const expoFiles = [adapter('expo'), here('scripts', 'expo-types.ts')];

test("the Expo adapter fits Expo's and React Native's real declarations", async () => {
  const packages = {
    'react-native': 'react-native/types_generated/index.d.ts',
    'expo-modules-core': 'expo-modules-core',
  };
  expect(await typeCheck(expoFiles, packages)).toBe('');
});

test('the adapters fit the oldest peers that package.json allows', async () => {
  const packages = {
    'react-native': 'react-native/types_generated/index.d.ts',
    'expo-file-system': 'expo-file-system-19',
    '@capacitor/core': 'capacitor-core-7',
    '@capacitor/filesystem': 'capacitor-filesystem-7',
    '@tauri-apps/api/path': 'tauri-api-2.0/path.d.ts',
    '@tauri-apps/plugin-fs': 'tauri-plugin-fs-2.0',
  };
  expect(await typeCheck([...expoFiles, adapter('capacitor'), adapter('tauri')], packages)).toBe(
    '',
  );
});

test('the built declarations say nothing of React Native', () => {
  const dist = path.join(root, 'dist');
  const names = fs.readdirSync(dist, { recursive: true }).filter((name) => name.endsWith('.d.ts'));
  expect(names).toContain(path.join('platforms', 'expo', 'index.d.ts'));
  const mentions = (name) =>
    fs.readFileSync(path.join(dist, name), 'utf8').includes('react-native');
  expect(names.filter(mentions)).toEqual([]);
});
