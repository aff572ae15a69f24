import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { alias } from '../../scripts/write-file-atomic.js';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  resolve: { alias },
  test: {
    include: ['test/runtimes/*.test.ts'],
    // Each file starts browsers or runtimes of its own.
    fileParallelism: false,
    // No test is timed. This only ends one that hangs.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
