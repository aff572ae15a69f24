import platforms from '../platforms/vitest.config.js';

export default {
  ...platforms,
  test: {
    ...platforms.test,
    include: ['test/browsers/*.test.ts', 'test/platforms/pages.test.ts'],
    testTimeout: 120_000,
  },
};
