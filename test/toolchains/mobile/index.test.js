import { createTypedCache, MemoryCacheBackend } from 'typed-cache-json/expo';
import { countLaunch, decorators } from './index';

test('launches are counted', async () => {
  const cache = createTypedCache({ backend: new MemoryCacheBackend() });
  await countLaunch(async () => cache);
  expect(await countLaunch(async () => cache)).toBe(2);
});

test('a secret is kept', async () => {
  const cache = createTypedCache({ backend: new MemoryCacheBackend(), decorators });
  await cache.put('token', 'hunter2');
  expect(cache.getSync('token')).toBe('hunter2');
});
