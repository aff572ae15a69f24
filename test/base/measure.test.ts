import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringifyJson } from '../../src/base/json.js';
import { boundJson, measureJson } from '../../src/base/measure.js';

test('the measured size is exact, and the bound is never below it', () => {
  const property = fc.property(fc.jsonValue({ stringUnit: 'binary' }), (value) => {
    expect(measureJson(value)).toBe(Buffer.byteLength(stringifyJson(value)));
    expect(boundJson(value)).toBeGreaterThanOrEqual(measureJson(value));
  });
  fc.assert(property, { seed: 1, numRuns: 300, examples: [['\0'], [-0.0000012345678901234567]] });
});

test('the bound refuses what JSON would change', () => {
  const cycle = [];
  cycle.push(cycle);
  for (const value of [{ at: new Date(0) }, [undefined], [NaN], cycle]) {
    expect(() => boundJson(value)).toThrow(expect.objectContaining({ code: 'ENCODE_FAILED' }));
  }
});
