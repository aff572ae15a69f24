import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/platforms/*.test.ts'],
    // Each file starts browsers or runtimes of its own.
    fileParallelism: false,
    // No test is timed. This only ends one that hangs.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
