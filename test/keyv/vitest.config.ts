import { defineConfig } from 'vitest/config';
import { alias } from '../../scripts/write-file-atomic.js';

export default defineConfig({
  // The shared helpers must register their clean-up with this folder's vitest, not the root's.
  resolve: { alias, dedupe: ['vitest'] },
  test: {
    // The adapter for Keyv 6 imports 'keyv', which is version 5 here.
    server: { deps: { inline: [/keyv-redis6\/dist/] } },
    testTimeout: 120_000,
  },
  plugins: [
    {
      name: 'keyv-6-for-its-adapter',
      enforce: 'pre',
      resolveId(id, importer) {
        return id === 'keyv' && importer?.includes('keyv-redis6') ? this.resolve('keyv6') : null;
      },
    },
  ],
});
