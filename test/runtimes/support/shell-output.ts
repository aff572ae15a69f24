import { expect } from 'vitest';

/** Asserts that every check of scripts/run-checks.js passed, and returns their results by name. */
export function resultsOf(output) {
  const outcomes = output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  // A shell ends quietly if a promise never settles.
  expect(outcomes.pop(), 'the closing line').toBe(outcomes.length);
  expect(outcomes.filter(({ error }) => error)).toEqual([]);
  return Object.fromEntries(outcomes.map(({ name, answer }) => [name, answer]));
}
