// Runs examples/electron with no Electron: its main script in Node, and its windows in Chromium.

import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import readline from 'node:readline';
import { buildSync } from 'esbuild';
import { onTestFinished } from 'vitest';
import { root } from '../../../support/index.js';

const here = path.join(root, 'test', 'platforms', 'electron', 'support');

/** Lays the example out as if installed, with the built package, and returns its folder. */
export function installExample() {
  // Inside node_modules, so that the other dependencies are found.
  const cache = path.join(root, 'node_modules', '.cache');
  fs.mkdirSync(cache, { recursive: true });
  const app = fs.mkdtempSync(path.join(cache, 'electron-'));
  const filter = (file) => !['node_modules', 'dist'].includes(path.basename(file));
  fs.cpSync(path.join(root, 'examples', 'electron'), app, { recursive: true, filter });
  for (const name of ['dist', 'package.json']) {
    const target = path.join(app, 'node_modules', 'typed-cache-json', name);
    fs.cpSync(path.join(root, name), target, { recursive: true });
  }
  const electron = path.join(app, 'node_modules', 'electron');
  const bundle = (entry, outfile, options) =>
    buildSync({ entryPoints: [entry], outfile, bundle: true, ...options });
  const onNode = { platform: 'node', format: 'esm' };
  bundle(path.join(here, 'loopback.ts'), path.join(electron, 'index.js'), onNode);
  fs.writeFileSync(path.join(electron, 'package.json'), '{"type":"module","exports":"./index.js"}');
  // For a browser, so this fails if either entry reaches a Node module.
  for (const name of ['renderer.js', 'preload.js']) {
    bundle(path.join(app, name), path.join(app, 'dist', name), { external: ['electron'] });
  }
  return app;
}

/**
 * The preload script, given what Electron's sandbox gives it. A prompt blocks a page as `sendSync` does,
 * and no security policy forbids it.
 */
function sandboxed(preload) {
  const contents = `
    import { rendererElectron } from './renderer.ts';
    const sendSync = (...call) => JSON.parse(prompt(JSON.stringify(call)));
    const invoke = (...call) => window.toMain(...call);
    const { electron, receive } = rendererElectron(window, invoke, sendSync);
    window.fromMain = receive;
    window.sandboxRequire = (name) => ({ electron })[name];`;
  const stdin = { contents, resolveDir: here };
  const [{ text }] = buildSync({ stdin, bundle: true, write: false }).outputFiles;
  return `${text};((require, exports) => {${fs.readFileSync(preload, 'utf8')}})(sandboxRequire, {})`;
}

/** Starts the main script, and opens its first window as `page`. */
export async function startExample(app, browser, userData) {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const args = [path.join(app, 'main.js'), server.address().port, userData];
  const child = spawn(process.execPath, args, { stdio: 'inherit' });
  const exited = once(child, 'exit');
  const context = await browser.newContext();
  onTestFinished(async () => {
    await context.close();
    child.kill();
    await exited;
  });
  const [socket] = await once(server, 'connection');
  server.close();
  const tell = (message) => socket.setNoDelay().write(`${JSON.stringify(message)}\n`);
  const main = new EventEmitter();
  const lines = readline.createInterface(socket).on('error', () => {});
  lines.on('line', (line) => {
    const message = JSON.parse(line);
    main.emit(message.type === 'reply' ? `reply ${message.id}` : message.type, message);
  });
  const themes = [];
  main.on('theme', ({ theme }) => themes.push(theme));
  const state = { usesGpu: true };
  main.on('softwareRendering', () => Object.assign(state, { usesGpu: false }));
  /** What pages complained of, which includes every breach of their security policy. */
  const problems = [];
  /** All that the main process has sent to pages. */
  const traffic = [];
  lines.on('line', (line) => traffic.push(line));
  let lastId = 0;

  async function nextWindow() {
    const [{ window, url, options }] = await once(main, 'window');
    const page = await context.newPage();
    await page.setViewportSize({ width: options.width, height: options.height });
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => problems.push(message.text()));
    page.on('framenavigated', (frame) => tell({ type: 'navigate', window, url: frame.url() }));
    const ask = async (type, channel, args) => {
      const id = ++lastId;
      tell({ type, window, id, channel, args });
      const [{ value, error }] = await once(main, `reply ${id}`);
      if (error) throw new Error(error);
      return value;
    };
    await page.exposeFunction('toMain', (...call) => ask('invoke', ...call));
    page.on('dialog', async (dialog) => {
      const value = await ask('sendSync', ...JSON.parse(dialog.message()));
      await dialog.accept(JSON.stringify(value)).catch(() => {});
    });
    let delivered = Promise.resolve();
    main.on('send', (sent) => {
      if (sent.window !== window) return;
      const deliver = () => page.evaluate(({ channel, args }) => fromMain(channel, args), sent);
      // A page that is closing or reloading misses the message, as in Electron.
      delivered = delivered.then(deliver).catch(() => {});
    });
    await page.addInitScript(sandboxed(options.webPreferences.preload));
    await page.goto(url);
    await page.waitForSelector('form:not([inert])');
    return page;
  }

  return {
    page: await nextWindow(),
    ...state,
    themes,
    problems,
    traffic,
    openAnother() {
      tell({ type: 'secondInstance' });
      return nextWindow();
    },
    /** Clicks a menu item, and returns the path that the app then asks the system to open. */
    async pathOpenedBy(label) {
      tell({ type: 'click', label });
      return (await once(main, 'opened'))[0].path;
    },
    quit() {
      tell({ type: 'quit' });
      return exited;
    },
  };
}
