/** @jest-environment jsdom */
const core = require('typed-cache-json/electron/renderer');

test("a window's code runs in jsdom", async () => {
  const cache = core.createTypedCache({ backend: new core.MemoryCacheBackend() });
  const settings = await core.openSettings(cache, { defaults: { theme: 'light' } });
  await settings.set({ theme: 'dark' });
  expect(settings.get('theme')).toBe('dark');
  expect(await cache.getOrFetch(core.cacheKey('user', { id: 1 }), async () => 'Ana')).toBe('Ana');
});
