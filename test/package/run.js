// Installs the package as a user would, from a tarball and from git, and uses it from outside.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';

const root = process.cwd();
const manifest = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'typed-cache-package-'));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

const node = (cwd, ...args) => execFileSync(process.execPath, args, { cwd, stdio: 'inherit' });
const npm = (cwd, ...args) => node(cwd, process.env.npm_execpath, '--loglevel=error', ...args);

const USE = `
  const cache = await openCache({ path: 'cache.json' });
  const settings = await openSettings(cache, { defaults: { runs: 0 } });
  await settings.update(({ runs }) => ({ runs: runs + 1 }));
  await cache.put('me', 'Ana', { tags: ['session'] });
  await cache.put('old', 1, { ttl: 0 });
  const removed = (await cache.invalidateByTag('session')) + (await cache.purgeExpired());
  if (removed !== 2) throw new Error('removed ' + removed);
`;
const NAMES = '{ openCache, openSettings }';
const FILES = {
  'package.json': '{}',
  'use.mjs': `import ${NAMES} from 'typed-cache-json';${USE}`,
  'use.cjs': `const ${NAMES} = require('typed-cache-json');(async () => {${USE}})();`,
  'types.mts': `import ${NAMES} from 'typed-cache-json';${USE}
    // @ts-expect-error no such setting
    settings.get('walks');`,
};

function tryInstall(name, source) {
  const app = path.join(scratch, name);
  fs.mkdirSync(app);
  for (const [file, text] of Object.entries(FILES)) fs.writeFileSync(path.join(app, file), text);
  npm(app, 'install', source);

  for (const peer of Object.keys(manifest.peerDependencies)) {
    assert(!fs.existsSync(path.join(app, 'node_modules', peer)), `${peer} was installed`);
  }
  node(app, 'use.mjs');
  node(app, 'use.cjs');
  node(app, '--no-experimental-require-module', 'use.cjs');
  const dist = path.join(app, 'node_modules', manifest.name, 'dist');
  const licences = fs.readFileSync(path.join(dist, 'THIRD-PARTY-LICENSES.md'), 'utf8');
  assert.match(licences, /## write-file-atomic .*\n\nCopyright/);
  assert.doesNotMatch(licences, /signal-exit/);
  const bundling = { absWorkingDir: app, bundle: true, platform: 'node' };
  buildSync({
    ...bundling,
    entryPoints: ['use.mjs'],
    outfile: 'bundle.mjs',
    format: 'esm',
  });
  buildSync({ ...bundling, entryPoints: ['use.cjs'], outfile: 'bundle.cjs', format: 'cjs' });
  node(app, 'bundle.mjs');
  node(app, 'bundle.cjs');
  const file = JSON.parse(fs.readFileSync(path.join(app, 'cache.json'), 'utf8'));
  assert.deepEqual(file.entries.settings.payload, { runs: 5 });
  npm(app, 'exec', '--no', '--', 'typed-cache-json', '--version');
  npm(app, 'exec', '--no', '--', 'typed-cache-json', 'verify', 'cache.json');

  const tsc = [
    path.join(root, 'node_modules/typescript/bin/tsc'),
    '--noEmit',
    '--strict',
    '--target',
    'es2022',
  ];
  node(app, ...tsc, '--module', 'nodenext', 'types.mts');
  node(app, ...tsc, '--module', 'preserve', '--moduleResolution', 'bundler', 'types.mts');
  console.log(`Installed from ${name}: import, require, bundles, the command and the types work.`);
}

npm(root, 'pack', '--pack-destination', scratch);
const tarball = path.join(scratch, `${manifest.name}-${manifest.version}.tgz`);
assert(fs.statSync(tarball).size <= 460_000, 'The tarball is over 460 kB.');
npm(root, 'exec', '--no', '--', 'publint', '--strict', tarball);
npm(root, 'exec', '--no', '--', 'attw', '--format', 'table-flipped', tarball);
tryInstall('tarball', tarball);
// This installs the last commit, not the working tree.
tryInstall('git', `git+${pathToFileURL(root)}`);
