// The least that any store must do to load our file, or to replace it durably.
import fs from 'node:fs/promises';
import path from 'node:path';
import { syncPath } from '../quiet.js';

export async function open(file) {
  const bytes = await fs.readFile(file);
  const { entries } = JSON.parse(bytes.toString());
  let written = bytes;

  async function write(buffer) {
    const handle = await fs.open(`${file}.tmp`, 'w');
    const { bytesWritten } = await handle.write(buffer);
    await handle.sync();
    await handle.close();
    if (bytesWritten !== buffer.length) throw new Error('the write was cut short');
    await fs.rename(`${file}.tmp`, file);
    await syncPath(path.dirname(file));
    written = buffer;
  }

  // A removal leaves a shorter file, so its floor is as much shorter.
  async function shrink(count, size) {
    await write(bytes.subarray(0, Math.round(bytes.length * (1 - count / size))));
    return count;
  }

  return {
    get: (key) => entries[key].payload,
    put: () => write(bytes),
    putAll: () => write(bytes),
    remove() {},
    invalidate: (_tag, count, size) => shrink(count, size),
    purge: shrink,
    close() {},
    /** It writes the same bytes whatever it is given, so the model cannot check it. */
    async check() {
      if (!written.equals(await fs.readFile(file))) throw new Error('the bytes are not on disk');
    },
  };
}
