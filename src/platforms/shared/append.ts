/** Throws unless a journal is as long as it should be, before or after an append. */
export function checkLength(path: string, actual: number | null, expected: number): void {
  if (actual !== expected) throw new Error(`${path} has ${actual} bytes instead of ${expected}`);
}
