import browsers from '../browsers/vitest.config.js';

export default { ...browsers, test: { ...browsers.test, include: ['test/tauri/*.test.ts'] } };
