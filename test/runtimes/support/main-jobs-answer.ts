import { cacheKey } from '../../../src/core.js';

/** What scripts/main-jobs.js must return. */
export const mainJobsAnswer = {
  me: { name: 'Ana' },
  text: 'é😀',
  day: 86_400_000,
  count: 3,
  news: 1,
  settings: { theme: 'dark', window: { width: 800, height: 600 } },
  hasExpired: false,
  invalidated: 1,
  refusal: 'ENCODE_FAILED',
  key: cacheKey('é😀', { a: new Date(0), b: new Set([1]) }, 2n),
};
