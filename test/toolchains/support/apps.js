import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../../..', import.meta.url));
export const desktop = path.join(root, 'test', 'toolchains', 'desktop');
export const mobile = path.join(root, 'test', 'toolchains', 'mobile');
export const universal = path.join(root, 'test', 'toolchains', 'universal');

/** A new folder, outside the repository, that goes when the test ends. */
export function scratch(t) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'typed-cache-toolchain-')));
  t.after(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs Node and returns all that it printed. It rejects with that if the program fails. */
export function node(cwd, args, variables = {}) {
  const env = { ...process.env, NO_COLOR: '1', NODE_TEST_CONTEXT: undefined, ...variables };
  // Expo answers SIGTERM by exiting with 0, which would pass for a finished export.
  const options = { cwd, env, timeout: 1_800_000, killSignal: 'SIGKILL' };
  return new Promise((resolve, reject) => {
    execFile(process.execPath, args, options, (error, stdout, stderr) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout + stderr),
    );
  });
}

/** The text of every file in a folder. */
export const textIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .map((name) => path.join(folder, name))
    .filter((file) => fs.statSync(file).isFile())
    .map((file) => fs.readFileSync(file, 'latin1'))
    .join('\n');
