// ts-jest with its default preset, which checks these types too.
import { openSettings } from 'typed-cache-json';
import { createTypedCache, MemoryCacheBackend } from 'typed-cache-json/core';

test('settings keep their types', async () => {
  const cache = createTypedCache({ backend: new MemoryCacheBackend() });
  const settings = await openSettings(cache, { defaults: { volume: 5 } });
  await settings.set({ volume: 7 });
  const volume: number = settings.get('volume');
  expect(volume).toBe(7);
  // @ts-expect-error no such setting
  expect(settings.get('colour')).toBeUndefined();
});
