import { createTypedCache, MemoryCacheBackend } from 'typed-cache-json/expo';
import { countLaunch } from './index';

test('launches are counted', async () => {
  const cache = createTypedCache({ backend: new MemoryCacheBackend() });
  await countLaunch(async () => cache);
  expect(await countLaunch(async () => cache)).toBe(2);
});
