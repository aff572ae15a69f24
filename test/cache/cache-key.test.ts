import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cacheKey } from '../../src/index.js';

// These keys are in users' files. A failure here is a break, never a reason to update a vector.
test.each([
  [[], '7e6e503a96351708f96bffe5c0909b69'],
  [['user', 42], 'e59252cb0d8ca3846581ce0e45e928d9'],
  [['é😀', null, undefined, true, -0, 10n], '99c095809667ddc5150d88f76682a578'],
  [[{ b: [1.5], a: 'x' }], '8f92983192d17e959f306beb0cc1deb2'],
  [
    [new Date(5), new Set([2, 1]), new Map([['k', 1]]), Uint8Array.of(1, 2)],
    'b5f3a485f533ca0a08757de39e822062',
  ],
  [[{ cacheKey: () => 'id' }], '8c7e5dd18eae4dff3697e2b0ed03e6eb'],
])('vector %#', (parts, key) => {
  expect(cacheKey(...parts)).toBe(key);
});

test('is the start of a real SHA-256, at every length', () => {
  const text = fc.string({
    unit: fc.nat(0xffff).map((code) => String.fromCharCode(code)),
    size: 'medium',
  });
  fc.assert(
    fc.property(text, (part) => {
      const spelled = Buffer.from(`array(string${part.length}:${part})`, 'utf16le').swap16();
      expect(cacheKey(part)).toBe(createHash('sha256').update(spelled).digest('hex').slice(0, 32));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('ignores the order of properties and members', () => {
  expect(
    cacheKey({
      a: 1,
      b: new Set([1, 2]),
      c: new Map([
        [1, 2],
        [3, 4],
      ]),
    }),
  ).toBe(
    cacheKey({
      c: new Map([
        [3, 4],
        [1, 2],
      ]),
      b: new Set([2, 1]),
      a: 1,
    }),
  );
});

test('tells look-alikes apart', () => {
  const parts = [
    [],
    [undefined],
    [null],
    ['null'],
    [1],
    ['1'],
    [1n],
    [true],
    [[1]],
    [new Set([1])],
    [new Date(1)],
    [Uint8Array.of(1)],
    [{ 0: 1 }],
    [new Map([['0', 1]])],
    ['a', 'b'],
    ['ab'],
    [['a'], 'b'],
    [['a', 'b']],
    ['\ud800'],
    ['\ud801'],
    [{ cacheKey: () => 2 }],
    [{ cacheKey: () => 3 }],
  ];
  expect(new Set(parts.map((each) => cacheKey(...each))).size).toBe(parts.length);
});

test('refuses what it cannot tell apart', () => {
  const cycle = [];
  cycle.push(cycle);
  for (const part of [
    () => {},
    Symbol('s'),
    { [Symbol('s')]: 1 },
    new (class User {})(),
    /x/,
    Promise.resolve(),
    cycle,
  ]) {
    expect(() => cacheKey({ part })).toThrow(expect.objectContaining({ code: 'INVALID_KEY' }));
  }
  expect(() => cacheKey(JSON.parse('['.repeat(9999) + ']'.repeat(9999)))).toThrow('256 levels');
});
