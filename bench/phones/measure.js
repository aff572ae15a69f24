// Open, get and put at 1,000 entries, in the engines of phones and web views. The native side is a
// stand-in in memory, so a time is that of the JavaScript alone, and the traffic is what a device adds.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { entryFiles } from '../../test/runtimes/support/entry-files.js';
import { findChromium } from '../../test/runtimes/support/find-chromium.js';
import { installRuntimes } from '../../test/runtimes/support/install.js';
import { bytes, count, duration, table } from '../format.js';
import { BENCH, ROOT } from '../setup.js';

const HERMES = path.join(ROOT, 'test/runtimes/node_modules/hermes-engine-cli/linux64-bin/hermes');
const EXPO_STAND_IN = path.join(ROOT, 'test/platforms/support/expo-native.ts');

async function bundle(platform) {
  const entry = `typed-cache-json/${platform}`;
  const { outputFiles } = await build({
    entryPoints: [path.join(BENCH, 'phones', `${platform}.js`)],
    bundle: true,
    write: false,
    alias: {
      [entry]: entryFiles.get(entry),
      'expo-modules-core': EXPO_STAND_IN,
      'react-native': EXPO_STAND_IN,
    },
  });
  return outputFiles[0].text;
}

async function inHermes(script, folder) {
  installRuntimes();
  const { lowered } = await import('../../test/runtimes/support/metro.js');
  const file = path.join(folder, 'hermes.js');
  fs.writeFileSync(file, await lowered(script));
  const { stdout } = await promisify(execFile)(HERMES, ['-O', '-w', file]);
  if (!stdout.startsWith('[')) throw new Error(`Hermes did not finish. ${stdout}`);
  return JSON.parse(stdout);
}

async function inChromium(script, folder) {
  const context = await chromium.launchPersistentContext(fs.mkdtempSync(path.join(folder, 'p-')), {
    executablePath: findChromium(),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking'],
  });
  try {
    const page = await context.newPage();
    // Served from here, for a secure origin without a server.
    await page.route('**', (route) => route.fulfill({ contentType: 'text/html', body: '' }));
    await page.goto('http://localhost/');
    await page.addScriptTag({ content: script });
    return await page.evaluate(() => measure());
  } finally {
    await context.close();
  }
}

const TARGETS = [
  ['expo', 'Expo, Hermes 0.12', inHermes],
  ['capacitor', 'Capacitor, Chromium', inChromium],
  ['tauri', 'Tauri, Chromium', inChromium],
  ['browser', 'Browser, Chromium', inChromium],
];

/**
 * Measures the built package, with scratch files in `folder`. Returns the `results`, and their
 * Markdown `table`. It needs Linux on x64 and Chromium, and installs Hermes.
 */
export async function measurePhones(folder, progress) {
  const results = [];
  for (const [platform, label, run] of TARGETS) {
    progress(`phones: ${label}`);
    const modes = await run(await bundle(platform), folder);
    results.push(...modes.map((figures) => ({ label, ...figures })));
  }
  return { results, table: tableOf(results) };
}

function tableOf(results) {
  const head = ['Platform', 'Mode', 'Open', '`get`', '`put`'];
  head.push('Open: calls', 'bytes back', '`put`: calls', 'bytes out', 'bytes back');
  const rows = results.map(({ label, mode, open, get, put }) => {
    const crossing = [count(Math.round(open.calls)), bytes(open.received)];
    crossing.push(count(Math.round(put.calls)), bytes(put.sent), bytes(put.received));
    const times = [open, get, put].map(({ time }) => duration(time));
    return [label, mode, ...times, ...crossing.map((cell) => (put.calls ? cell : '–'))];
  });
  return table([head, ...rows], 2);
}
