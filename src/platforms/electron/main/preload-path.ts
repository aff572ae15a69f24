import fs from 'node:fs';
import path from 'node:path';
import { app } from 'electron';
import { writeError } from '../../../backends/json-file/disk/disk.js';
import { runSync } from '../../../base/steps.js';
import { builtin } from '../../node/builtin.js';
import { write } from '../../node/fs/write.js';
import { preloadScript } from '../ipc/preload-script.js';
import { folderOf } from './open.js';

/**
 * The path of a finished preload script that calls `exposeCache()`, and runs in the sandbox. It is
 * the one in the installed package. If the app ships without that, as when it is bundled, the script
 * is written to `userData` and checked at each call. It is then outside your signed archive, so use
 * a script of your own if you rely on ASAR integrity.
 *
 * @example
 * new BrowserWindow({ webPreferences: { preload: preloadPath() } });
 */
export function preloadPath(): string {
  const installed = installedPath();
  if (installed && holdsScript(installed)) return installed;
  const file = path.join(folderOf('support'), 'typed-cache-json-preload.cjs');
  if (holdsScript(file)) return file;
  try {
    runSync(write(file, Buffer.from(preloadScript())));
  } catch (cause) {
    throw writeError(file, cause);
  }
  return file;
}

/** Looked up from the app: a bundler would turn this file's own location into the build machine's. */
function installedPath(): string | undefined {
  try {
    const { resolve } = builtin('node:module').createRequire(
      path.join(app.getAppPath(), 'main.js'),
    );
    const manifest = resolve('typed-cache-json/package.json');
    return path.join(manifest, '..', 'dist', 'platforms', 'electron', 'preload-script.cjs');
  } catch {
    return undefined;
  }
}

function holdsScript(file: string): boolean {
  try {
    return fs.readFileSync(file, 'utf8') === preloadScript();
  } catch {
    return false;
  }
}
