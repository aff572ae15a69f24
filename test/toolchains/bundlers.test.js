// Each bundler builds the desktop app. The output runs far from any node_modules but the stand-in.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { builtinModules, createRequire } from 'node:module';
import path from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { desktop, node, root, scratch, textIn } from './support/apps.js';

const require = createRequire(path.join(desktop, 'package.json'));
const esbuild = require('esbuild');
const source = (name) => path.join(desktop, 'src', `${name}.js`);
const EXTENSIONS = { esm: 'mjs', cjs: 'cjs' };

/** The app's four scripts, with `format` for those that run on Node. */
const scriptsIn = (format) => [
  { name: 'main/index', format, extension: EXTENSIONS[format], target: 'electron-main' },
  { name: 'main/utility', format, extension: EXTENSIONS[format], target: 'node' },
  { name: 'preload/index', format: 'cjs', extension: 'cjs', target: 'electron-preload' },
  { name: 'renderer/index', format: 'iife', extension: 'js', target: 'web' },
];

const eachScript = (build) => async (out, format) => {
  for (const script of scriptsIn(format)) await build(out, script);
};

const bundlers = {
  esbuild: eachScript(async (out, { name, format, extension, target }) => {
    const { warnings } = await esbuild.build({
      entryPoints: [source(name)],
      outfile: path.join(out, `${name}.${extension}`),
      absWorkingDir: desktop,
      bundle: true,
      format,
      platform: target === 'web' ? 'browser' : 'node',
      external: ['electron'],
    });
    assert.deepEqual(warnings, []);
  }),

  webpack: eachScript(async (out, { name, format, extension, target }) => {
    const stats = await promisify(require('webpack'))({
      mode: 'production',
      context: desktop,
      entry: source(name),
      target,
      output: { path: out, filename: `${name}.${extension}`, module: format === 'esm' },
      experiments: { outputModule: format === 'esm' },
    });
    assert(!stats.hasErrors() && !stats.hasWarnings(), stats.toString());
  }),

  // In library mode, as Electron Forge runs it.
  Vite: eachScript(async (out, { name, format, extension, target }) => {
    const { build } = await import(pathToFileURL(require.resolve('vite')));
    const builtins = builtinModules.flatMap((name) => [name, `node:${name}`]);
    await build({
      root: desktop,
      configFile: false,
      logLevel: 'warn',
      build: {
        outDir: out,
        emptyOutDir: false,
        lib: {
          entry: source(name),
          name: 'app',
          formats: [format === 'esm' ? 'es' : format],
          fileName: () => `${name}.${extension}`,
        },
        rollupOptions: {
          external: target === 'web' ? [] : ['electron', ...builtins],
          onwarn: (warning) => assert.fail(warning.message),
        },
      },
    });
  }),

  'electron-vite': (out, format, variables) =>
    node(desktop, ['node_modules/electron-vite/bin/electron-vite.js', 'build', '--outDir', out], {
      FORMAT: format === 'esm' ? 'es' : format,
      EXTENSION: EXTENSIONS[format],
      ...variables,
    }),
};

/** Starts the built app twice, and returns the path that `preloadPath()` gave. */
async function runApp(app, format, flags = []) {
  await esbuild.build({
    entryPoints: [path.join(root, 'test', 'toolchains', 'support', 'electron.js')],
    outfile: path.join(app, 'node_modules', 'electron', 'index.js'),
    bundle: true,
    platform: 'node',
  });
  assert(!textIn(path.join(app, 'out')).includes(root), "The build machine's path is in the app.");
  const { size } = fs.statSync(path.join(app, 'out', 'preload', 'index.cjs'));
  assert(size < 10_000, `A preload script that only calls exposeCache has ${size} bytes.`);
  const run = (name, ...args) =>
    node(app, [...flags, `out/main/${name}.${EXTENSIONS[format]}`, ...args]);
  const output = await run('index');
  assert.equal(await run('index'), output);
  const { entries } = JSON.parse(fs.readFileSync(path.join(app, 'user-data', 'cache.json')));
  assert.deepEqual(entries.settings.payload, { visits: 4 });
  assert.equal(entries.held.payload, 'until the quit');
  assert.equal((await run('utility', 'runs.json')) + (await run('utility', 'runs.json')), '1\n2\n');
  return output.trim().split('\n').slice(1).join().replaceAll(path.sep, '/');
}

for (const [name, build] of Object.entries(bundlers)) {
  for (const format of ['esm', 'cjs']) {
    test(`${name}, ${format}`, async (t) => {
      const app = scratch(t);
      await build(path.join(app, 'out'), format);
      assert.equal(await runApp(app, format), 'user-data/typed-cache-json-preload.cjs');
    });
  }
}

test('left out of the bundle, where Node cannot require ESM, as in Electron 32 to 34', async (t) => {
  const app = scratch(t);
  await bundlers['electron-vite'](path.join(app, 'out'), 'cjs', { AS_DEPENDENCY: '1' });
  const installed = path.join('node_modules', 'typed-cache-json');
  fs.cpSync(path.join(desktop, installed), path.join(app, installed), { recursive: true });
  assert.equal(
    await runApp(app, 'cjs', ['--no-experimental-require-module']),
    'node_modules/typed-cache-json/dist/platforms/electron/preload-script.cjs',
  );
});

function bundled(contents) {
  const stdin = { contents, resolveDir: desktop };
  return esbuild.buildSync({ stdin, bundle: true, format: 'esm', write: false }).outputFiles[0]
    .text;
}

test('what an app does not use is left out', () => {
  const only = (names, entry) => bundled(`export { ${names} } from 'typed-cache-json/${entry}';`);
  assert.match(only('JsonFileCacheBackend', 'core'), /schemaVersion/);
  assert.doesNotMatch(
    only('connectCache, openSettings', 'electron/renderer'),
    /\.bak|CIRCUIT_OPEN/,
  );
  assert.match(only('createTypedCache', 'core'), /getOrFetch\(/);
  assert.doesNotMatch(only('cacheKey', 'core'), /getOrFetch\(/);
});

test("a bare import of the main process's entry is kept, and answers blocking calls", () => {
  const stdin = { contents: "import 'typed-cache-json/electron';", resolveDir: desktop };
  const options = { stdin, bundle: true, platform: 'node', external: ['electron'], write: false };
  assert.match(esbuild.buildSync(options).outputFiles[0].text, /refuseUnservedCalls\(/);
});

test('a bundle that both imports and requires the package holds one copy', () => {
  const text = bundled(`export * from 'typed-cache-json/core';
    export const required = require('typed-cache-json/core');`);
  assert.equal(text.match(/CacheError\d* = class/g).length, 1);
});

test('a dev server takes the same files as a build, and not the copies for Vitest', async (t) => {
  const { createServer } = await import(pathToFileURL(require.resolve('vite')));
  const server = await createServer({
    root: desktop,
    configFile: false,
    optimizeDeps: { noDiscovery: true },
    server: { middlewareMode: true, ws: false },
  });
  t.after(() => server.close());
  for (const name of ['capacitor', 'electron', 'electron/preload', 'expo', 'tauri']) {
    const { pluginContainer } = server.environments.client;
    const { id } = await pluginContainer.resolveId(
      `typed-cache-json/${name}`,
      source('main/index'),
    );
    assert.match(id, /\/dist\/platforms\//);
  }
});
