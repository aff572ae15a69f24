import { defineConfig } from 'vitest/config';
import { alias } from './scripts/write-file-atomic.js';

export default defineConfig({
  resolve: { alias },
  test: {
    // Run through Vitest, so that it sees the same mocks as the source.
    server: { deps: { inline: Object.values(alias) } },
    include: ['test/**/*.test.{ts,tsx}'],
    // These need tools that `npm ci` does not install, and have scripts of their own.
    exclude: [
      'test/runtimes/**',
      'test/keyv/**',
      'test/package/**',
      'test/toolchains/**',
      'test/wine/**',
      'test/disks/**',
      'test/browsers/**',
      'test/tauri/**',
      '**/node_modules/**',
    ],
    typecheck: {
      enabled: true,
      include: ['test/**/*.test-d.ts'],
      tsconfig: 'test/types/tsconfig.json',
    },
    // No test is timed. This only ends one that hangs.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
