/** Whether a system error has one of these codes. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '');
}

/** Runs a step, and returns `undefined` if it fails with one of these codes. */
export function unless<T>(codes: string[], step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    if (!hasCode(error, ...codes)) throw error;
    return undefined;
  }
}

/** Runs a step whose failure needs no action. Returns whether it worked. */
export function attempt(step: () => unknown): boolean {
  try {
    step();
    return true;
  } catch {
    return false;
  }
}

/** Whether a step fails with this code. */
export function failsWith(code: string, step: () => unknown): boolean {
  try {
    step();
    return false;
  } catch (error) {
    return hasCode(error, code);
  }
}

/** Whether this is Windows, where the same codes have other causes. */
export function isWindows(): boolean {
  return process.platform === 'win32';
}
