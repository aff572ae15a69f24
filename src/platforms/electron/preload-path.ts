import path from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * The path of a finished preload script that calls `exposeCache()`, and runs in the sandbox. It lies
 * in this package, so it is there only if the package is not bundled into the main script.
 *
 * @example
 * new BrowserWindow({ webPreferences: { preload: preloadPath() } });
 */
export function preloadPath(): string {
  return path.join(path.dirname(fileURLToPath(import.meta.url)), 'preload-script.cjs');
}
