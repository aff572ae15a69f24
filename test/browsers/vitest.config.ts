import platforms from '../runtimes/vitest.config.js';

export default {
  ...platforms,
  test: {
    ...platforms.test,
    include: ['test/browsers/*.test.ts', 'test/runtimes/pages.test.ts'],
    testTimeout: 120_000,
  },
};
