import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { bundle } from '../../runtimes/support/tools.js';
import { startServer } from './remote.js';

/** Starts a program whose files all go under `home`. `ended` rejects with what it printed. */
export function startProgram(program, args, home, variables = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('XDG_'));
  const env = { ...Object.fromEntries(inherited), HOME: home, NO_AT_BRIDGE: '1', ...variables };
  const child = spawn(program, args, { env, detached: true });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const exited = once(child, 'exit');
  const ended = exited.then(() => Promise.reject(new Error(`${program} ended:\n${output}`)));
  ended.catch(() => {});
  return {
    stdin: child.stdin,
    exited,
    ended,
    /** Signals it and its helper processes. */
    async stop(signal = 'SIGTERM') {
      try {
        process.kill(-child.pid, signal);
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
      await exited;
    },
  };
}

/**
 * Like `useChromium`, for a browser that has no driver. Given a profile folder, `launch` returns its
 * `open(name, url)`, `close(name, tab)` and `quit()`.
 */
export function useBrowser(launch) {
  const shared = { tabs: 0 };

  beforeAll(async () => {
    const entryPoints = [path.join(import.meta.dirname, '../scripts/page.js')];
    shared.script = await bundle('', { entryPoints });
    shared.profile = fs.mkdtempSync(path.join(os.tmpdir(), 'typed-cache-browser-'));
    shared.browser = await launch(shared.profile, shared.script);
  });
  afterAll(async () => {
    await shared.browser?.quit();
    fs.rmSync(shared.profile, { recursive: true, force: true, maxRetries: 10 });
  });

  // The system may hand out a port twice, and that origin's storage would not be empty.
  const origins = new Set();
  async function startOrigin() {
    const server = await startServer(shared.script);
    if (origins.size < origins.add(server.origin).size) return server;
    await server.close();
    return startOrigin();
  }

  return async (platform) => {
    const server = await startOrigin();
    const open = new Set();
    const closeAll = () => Promise.all([...open].map((tab) => tab.close()));
    onTestFinished(() => closeAll().finally(server.close));

    async function newTab() {
      const name = `tab-${shared.tabs++}`;
      await shared.browser.open(name, `${server.origin}/?platform=${platform}&tab=${name}`);
      const tab = await Promise.race([server.connect(name), shared.browser.ended]);
      open.add(tab);
      tab.close = async () => {
        open.delete(tab);
        await shared.browser.close(name, tab);
      };
      return tab;
    }

    newTab.restart = async () => {
      await closeAll();
      await shared.browser.quit();
      shared.browser = await launch(shared.profile, shared.script);
    };
    return newTab;
  };
}
