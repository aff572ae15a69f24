import { expect, test, vi } from 'vitest';
import * as ours from '../../src/core.js';
import { memoryCache } from '../support/index.js';

vi.resetModules();
const theirs = await import('../../src/core.js');

test("another copy's error is a CacheError, and nothing else is", () => {
  expect(theirs.CacheError).not.toBe(ours.CacheError);
  expect(new theirs.CacheError('CLOSED', '') instanceof ours.CacheError).toBe(true);
  const others = [
    null,
    undefined,
    'CacheError',
    new Error(),
    { name: 'CacheError', code: 'CLOSED' },
  ];
  expect(others.filter((other) => other instanceof ours.CacheError)).toEqual([]);
});

test('a subclass of CacheError matches only its own instances', () => {
  class AppError extends ours.CacheError {}
  expect(new AppError('CLOSED', '') instanceof AppError).toBe(true);
  expect(new AppError('CLOSED', '') instanceof theirs.CacheError).toBe(true);
  expect(new ours.CacheError('CLOSED', '') instanceof AppError).toBe(false);
});

test("settings open on another copy's cache, and follow its changes", async () => {
  const cache = memoryCache();
  const defaults = { theme: 'light' };
  const first = await theirs.openSettings(cache, { defaults });
  const second = await ours.openSettings(cache, { defaults });
  await first.set({ theme: 'dark' });
  expect(second.get('theme')).toBe('dark');
  await second.reset();
  expect(first.get('theme')).toBe('light');
});
