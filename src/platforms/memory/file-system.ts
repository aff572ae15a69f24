import type { FileBytes, FileSystem } from '../../backends/json-file/port.js';
import { concatBytes } from '../../base/utf8.js';
import { splitPath } from '../shared/paths.js';

const files = new Map<string, Uint8Array>();

/** Files that last as long as this module. */
export const memoryFileSystem: FileSystem = {
  renameReplaces: true,
  readSync,
  stat: async (path) => readSync(path),
  read: async (path) => readSync(path)?.bytes,
  async write(path, bytes) {
    files.set(path, concatBytes([bytes]));
  },
  async rename(from, to) {
    const bytes = files.get(from);
    if (!bytes) throw new Error(`${from} does not exist`);
    files.delete(from);
    files.set(to, bytes);
  },
  async remove(path) {
    files.delete(path);
  },
  async list(folder) {
    const places = [...files.keys()].map(splitPath);
    return places.filter(([parent]) => parent === folder).map(([, name]) => name);
  },
};

function readSync(path: string): FileBytes | undefined {
  const bytes = files.get(path);
  return bytes && { bytes, size: bytes.length };
}
