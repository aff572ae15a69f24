import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { root } from '../../support/index.js';
import { entryFiles } from './entry-files.js';

export { entryFiles };

/** A path under test/runtimes. */
export const here = (...names) => path.join(root, 'test', 'runtimes', ...names);

/** A file of the packages in test/runtimes/package.json. */
export function installed(...names) {
  const file = here('node_modules', ...names);
  if (fs.existsSync(file)) return file;
  throw new Error(`${file} is not installed. The runtimes are packaged for Linux on x64 only.`);
}

/** Runs a program and returns what it printed. It rejects, with all output, if the program fails. */
export function run(program, args, options = {}) {
  return new Promise((resolve, reject) => {
    execFile(program, args, { maxBuffer: 2 ** 26, ...options }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

/** One script with all that it imports, `typed-cache-json` being the built package. */
export async function bundle(script, options = {}) {
  const { outputFiles } = await build({
    entryPoints: [here('scripts', script)],
    bundle: true,
    write: false,
    ...options,
    alias: { ...Object.fromEntries(entryFiles), ...options.alias },
  });
  return outputFiles[0].text;
}
