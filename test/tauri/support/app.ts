import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, beforeEach, onTestFinished } from 'vitest';
import { startProgram } from '../../browsers/support/browser.js';
import { startServer } from '../../browsers/support/remote.js';
import { run } from '../../runtimes/support/tools.js';
import { eventually } from '../../support/index.js';
import { PORT } from './address.js';

const TITLES = { main: 'Notes', second: 'Second window' };

/** The home folder of the app's user. */
export const home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'typed-cache-tauri-')));
export const appData = path.join(home, '.local/share/org.example.notes');

/** Runs a window manager during a test file, and gives each test a new user. */
export function useDesktop() {
  const shared = {};
  beforeAll(async () => {
    shared.manager = startProgram('openbox', [], home);
    await eventually(() => run('wmctrl', ['-m']));
  });
  beforeEach(() => {
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 10 });
    fs.mkdirSync(path.join(home, '.config'), { recursive: true });
    const folders = 'XDG_DOCUMENTS_DIR="$HOME/My Documents"\n';
    fs.writeFileSync(path.join(home, '.config/user-dirs.dirs'), folders);
  });
  afterAll(async () => {
    await shared.manager?.stop();
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 10 });
  });
}

/** Starts the example, and returns its two windows once their pages are ready. */
export async function startExample() {
  const server = await startServer('', PORT);
  const variables = { WEBKIT_DISABLE_COMPOSITING_MODE: '1' };
  const program = startProgram(process.env.TAURI_APP, [], home, variables);
  let stopping = null;
  const kill = () => (stopping ??= program.stop('SIGKILL').finally(server.close));
  onTestFinished(kill);

  async function connect(label) {
    const page = await Promise.race([server.connect(label), program.ended]);
    await eventually(async () => {
      const problem = await page.evaluate(
        () =>
          document.getElementById('draft').disabled &&
          (document.getElementById('error').textContent || 'not ready'),
      );
      if (problem) throw new Error(problem);
    });
    return Object.assign(page, {
      /** Types on the keyboard. */
      async type(text) {
        await run('wmctrl', ['-F', '-a', TITLES[label]]);
        await eventually(async () => {
          if (!(await page.evaluate(() => document.hasFocus()))) throw new Error('no focus');
        });
        await run('xdotool', ['type', text]);
      },
      /** What the close button in the title bar does. */
      requestClose: () => run('wmctrl', ['-F', '-c', TITLES[label]]),
    });
  }

  const [main, second] = await Promise.all(Object.keys(TITLES).map(connect));
  return { main, second, kill, exited: program.exited };
}

/**
 * The `startApp` of page-tests.ts. The capability names two windows, so closing a tab only ends its
 * page, and the window is used again.
 */
export async function startEmptyPages() {
  const { main, second } = await startExample();
  const free = [main, second];
  for (const page of free) {
    await page.navigate(() => location.replace('empty.html'));
    page.close = () => page.reload().then(() => free.push(page));
  }
  return async () => free.shift();
}
