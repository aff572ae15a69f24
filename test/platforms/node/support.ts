import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished, vi } from 'vitest';

/** Spies on a method until the test ends. A `replacement` gets the original, then the arguments. */
export function intercept(owner, name, replacement) {
  const original = owner[name];
  const spy = vi.spyOn(owner, name);
  if (replacement) spy.mockImplementation((...args) => replacement(original, ...args));
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** A function that throws a system error. */
export const failWith = (code) => () => {
  throw Object.assign(new Error(`${code}: injected`), { code });
};

/** Makes whoever holds a file's lock look long silent. */
export function ageHolders(file) {
  const lock = `${file}.lock`;
  for (const name of fs.readdirSync(lock)) fs.utimesSync(path.join(lock, name), 1, 1);
}

/** Has the library take this system for Windows until the test ends. */
export function pretendWindows() {
  const real = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: 'win32' });
  onTestFinished(() => void Object.defineProperty(process, 'platform', real));
}
