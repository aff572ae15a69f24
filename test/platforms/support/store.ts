import { expect, test } from 'vitest';

const reverse = (text) => [...text].reverse().join('');

/** The three jobs, through a platform's `openStore` or `openStoreSync`. */
export function storeTest(open) {
  test('a store keeps its settings, logs out, and purges', async () => {
    const messages = [];
    const options = {
      logger: (message) => messages.push(message),
      cipher: { encrypt: reverse, decrypt: reverse },
      settings: { defaults: { theme: 'light' } },
    };
    const first = await open(options);
    await first.settings.set('theme', 'dark');
    await first.secrets.put('token', 'T0KEN', { tags: ['session'] });
    await first.cache.put('me', 'Ana', { tags: ['session'] });
    await first.cache.put('old', 1, { ttl: 0 });
    await first.close();

    const second = await open(options);
    expect(second.settings.path).toMatch(/\/settings\.json$/);
    expect(await second.secrets.get('token')).toBe('T0KEN');
    await second.flush();
    expect(await second.cache.get('old', { allowExpired: true })).toBeUndefined();
    expect(await second.invalidateByTag('session')).toBe(2);
    expect(second.settings.get('theme')).toBe('dark');
    await second.close();
    expect(messages).toEqual([]);
  });
}
