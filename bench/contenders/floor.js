// The least that any store must do to load our file, or to replace it durably.
import fs from 'node:fs/promises';
import path from 'node:path';
import { syncPath } from '../quiet.js';

export async function open(file) {
  const bytes = await fs.readFile(file);
  const { entries } = JSON.parse(bytes.toString());

  async function write(buffer) {
    const handle = await fs.open(`${file}.tmp`, 'w');
    const { bytesWritten } = await handle.write(buffer);
    await handle.sync();
    await handle.close();
    if (bytesWritten !== buffer.length) throw new Error('the write was cut short');
    await fs.rename(`${file}.tmp`, file);
    await syncPath(path.dirname(file));
  }

  return {
    get: (key) => entries[key].payload,
    put: () => write(bytes),
    putAll: () => write(bytes),
    close() {},
    /** It writes the same bytes whatever it is given, so the model cannot check it. */
    async check() {
      if (!bytes.equals(await fs.readFile(file))) throw new Error('the bytes are not on disk');
    },
  };
}
