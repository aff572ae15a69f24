// Whole reads and writes on an open file.

import fs from 'node:fs';

/** Opens an existing file, which must be no symlink. It can be read whatever the purpose. */
export function openExisting(file: string, purpose: 'read' | 'overwrite' | 'append'): number {
  const { O_RDONLY, O_RDWR, O_APPEND, O_NOFOLLOW = 0 } = fs.constants;
  const access = purpose === 'read' ? O_RDONLY : O_RDWR;
  return fs.openSync(file, access | O_NOFOLLOW | (purpose === 'append' ? O_APPEND : 0));
}

/** Runs `use` on a descriptor, and closes that. */
export function closing<T>(descriptor: number, use: (descriptor: number) => T): T {
  try {
    return use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Writes all of `bytes`, at `position` or else where the descriptor stands. */
export function writeAll(descriptor: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length; ) {
    const at = position === undefined ? null : position + done;
    const count = fs.writeSync(descriptor, bytes, done, bytes.length - done, at);
    if (count === 0) throw new Error(`only ${done} of ${bytes.length} bytes were written`);
    done += count;
  }
}

/** Up to `length` bytes from `position`. */
export function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, fs.readSync(descriptor, bytes, 0, length, position));
}
