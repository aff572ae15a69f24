import path from 'node:path';
import { buildSync } from 'esbuild';
import { root } from '../../support/index.js';

const resolveDir = path.join(root, 'src', 'platforms', 'electron');
const compile = (options) =>
  buildSync({ format: 'cjs', write: false, logLevel: 'error', ...options }).outputFiles[0].text;

/** The two ways to a preload script, as the text that Electron would run. */
export const preloads = {
  finished: compile({ entryPoints: [path.join(resolveDir, 'preload-script.cts')] }),
  bundled: compile({
    stdin: { contents: "import { exposeCache } from './preload.ts'; exposeCache();", resolveDir },
    bundle: true,
    external: ['electron'],
  }),
};
