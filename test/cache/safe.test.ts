import { expect, test } from 'vitest';
import { fold, mapResult } from '../../src/index.js';
import { memoryCache, testClock } from '../support/index.js';

test('answers snapshots that say where the value came from', async () => {
  const clock = testClock(5);
  const { safe } = memoryCache({ clock });
  const snapshot = { value: 1, createdAt: 5, expiresAt: 1005, tags: ['t'] };
  expect(await safe.getOrFetch('k', () => 1, { ttl: '1s', tags: ['t'] })).toEqual({
    ok: true,
    value: { ...snapshot, source: 'fetched' },
  });
  for (const all of [
    safe.getMany(['k', 'x']),
    safe.getAll(),
    safe.getOrFetchMany(['k'], () => []),
  ]) {
    expect((await all).value).toEqual(new Map([['k', { ...snapshot, source: 'cache' }]]));
  }
  clock.advance(1000);
  expect((await safe.get('k', { allowExpired: true })).value.source).toBe('stale');
});

test('turns each failure into a code', async () => {
  const { safe } = memoryCache();
  const cause = new Error('mine');
  const fail = () => Promise.reject(cause);
  expect((await safe.get('k')).error).toMatchObject({ code: 'CACHE_MISS', key: 'k' });
  expect((await safe.getOrFetch('k', fail)).error).toMatchObject({ code: 'FETCH_FAILED', cause });
  expect((await safe.update('k', fail)).error).toMatchObject({ code: 'UPDATE_FAILED', cause });
  expect((await safe.put('', 1)).error.code).toBe('INVALID_KEY');
  expect(await safe.close()).toEqual({ ok: true, value: undefined });
  const { close: _close, ...others } = safe;
  for (const call of Object.values(others)) expect((await call('k')).error.code).toBe('CLOSED');
});

test('fold and mapResult', async () => {
  const { safe } = memoryCache();
  await safe.put('k', 2);
  const show = async (key) =>
    fold(
      mapResult(await safe.get(key), ({ value }) => value * 2),
      String,
      ({ code }) => code,
    );
  expect([await show('k'), await show('x')]).toEqual(['4', 'CACHE_MISS']);
});
