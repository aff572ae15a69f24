import fs from 'node:fs';
import { defineConfig } from 'vitest/config';
import { alias } from './scripts/write-file-atomic.js';

/** These need tools that `npm ci` does not install, and have scripts of their own. */
const ELSEWHERE = /^test\/(android|browsers|disks|keyv|package|runtimes|tauri|toolchains|wine)\//;
/** `npm run test:slow`: a fault at every call, real kills, and every sample in the manual. */
const SLOW = /^test\/(durability\/|project\/docs)/;

const files = fs
  .readdirSync('test', { withFileTypes: true })
  .map(({ name }) => `test/${name}/`)
  .filter((folder) => !ELSEWHERE.test(folder))
  .flatMap((folder) => fs.readdirSync(folder, { recursive: true }).map((name) => folder + name))
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => /\.test\.tsx?$/.test(file));
const quick = files.filter((file) => !SLOW.test(file));
/**
 * Loading the source takes longer than most test files, so they share it, unless they replace a module
 * or count the process's listeners, to which another file's open cache adds one.
 */
const OWN_PROCESS = /vi\.(mock|doMock|resetModules)\(|@vitest-environment|process\.listener/;
const needsIsolation = (file) => OWN_PROCESS.test(fs.readFileSync(file, 'utf8'));

const project = (name, include, more) => ({ extends: true, test: { name, include, ...more } });

export default defineConfig({
  resolve: { alias },
  test: {
    // Run through Vitest, so that it sees the same mocks as the source.
    server: { deps: { inline: Object.values(alias) } },
    maxWorkers: '100%',
    projects: [
      project(
        'quick',
        quick.filter((file) => !needsIsolation(file)),
        { isolate: false },
      ),
      project('quick, isolated', quick.filter(needsIsolation), {
        typecheck: {
          enabled: true,
          include: ['test/types/*.test-d.ts'],
          tsconfig: 'test/types/tsconfig.json',
        },
      }),
      project(
        'slow',
        files.filter((file) => SLOW.test(file)),
      ),
    ],
    // No test is timed. This only ends one that hangs.
    testTimeout: 300_000,
    hookTimeout: 120_000,
  },
});
