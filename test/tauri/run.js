// Builds examples/tauri and runs it under Xvfb. Arguments go to vitest. CARGO_TARGET_DIR moves the
// build, and TAURI_SCREENSHOT names a PNG file to save the windows in.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { buildSync } from 'esbuild';
import {
  DISPLAY,
  fail,
  ISOLATION,
  requirePackages,
  root,
  run,
  runIsolated,
} from '../browsers/support/machine.js';
import { entryFiles } from '../runtimes/support/entry-files.js';
import { SERVER } from './support/address.js';

const example = path.join(root, 'examples', 'tauri');
const rust = path.join(example, 'src-tauri');
const target = path.resolve(process.env.CARGO_TARGET_DIR ?? path.join(rust, 'target'));
const pages = path.join(target, 'test-pages');

/** The example's page with the script that takes the tests' jobs, and an empty page with the same. */
function buildPages() {
  const entryPoints = ['main.js', 'style.css'].map((name) => path.join(example, name));
  entryPoints.push(path.join(root, 'test/tauri/support/driver.js'));
  buildSync({
    entryPoints,
    entryNames: '[name]',
    outdir: pages,
    bundle: true,
    format: 'esm',
    // The example is not installed, so it is given the built package.
    alias: Object.fromEntries(entryFiles),
  });
  const driver = '<script type="module" src="driver.js"></script>';
  const page = fs.readFileSync(path.join(example, 'index.html'), 'utf8');
  fs.writeFileSync(path.join(pages, 'index.html'), page.replace('</head>', `${driver}</head>`));
  fs.writeFileSync(path.join(pages, 'empty.html'), `<!doctype html>${driver}`);
}

/** Only the pages and their content security policy differ from the example. */
function buildApp() {
  const { app } = JSON.parse(fs.readFileSync(path.join(rust, 'tauri.conf.json'), 'utf8'));
  const csp = `${app.security.csp} ${SERVER}; script-src 'self' ${SERVER}`;
  const config = { build: { frontendDist: pages }, app: { security: { csp } } };
  run('cargo', ['build', '--locked', '--manifest-path', path.join(rust, 'Cargo.toml')], {
    CARGO_TARGET_DIR: target,
    TAURI_CONFIG: JSON.stringify(config),
  });
}

requirePackages({
  ...ISOLATION,
  ...DISPLAY,
  'build-essential': 'command -v cc',
  'libwebkit2gtk-4.1-dev': 'pkg-config --exists webkit2gtk-4.1',
  openbox: 'command -v openbox',
  wmctrl: 'command -v wmctrl',
  xdotool: 'command -v xdotool',
  ...(process.env.TAURI_SCREENSHOT && { scrot: 'command -v scrot' }),
});
if (spawnSync('cargo', ['--version']).status !== 0) {
  fail("Install first: a current Rust, with rustup. Debian 12's own is too old for Tauri.");
}
run(process.execPath, ['scripts/build.js']);
buildPages();
buildApp();
runIsolated('test/tauri/vitest.config.ts', process.argv.slice(2), {
  hasDisplay: true,
  variables: { TAURI_APP: path.join(target, 'debug', 'notes') },
});
