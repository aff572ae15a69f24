export const mean = (samples) => samples.reduce((sum, sample) => sum + sample, 0) / samples.length;

export const largest = (samples) => samples.reduce((most, sample) => Math.max(most, sample));

export function median(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** Applies `change` to each value of an object. */
export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
