// Stands in for react-native-file-access 4, by its Kotlin and Swift sources. Its JavaScript only passes
// these calls on.

import { MemoryDisk } from './memory-disk.js';

/** The library's exports, on a new phone with `'android'` or `'ios'`. */
export function fileAccessOn(system) {
  const disk = new MemoryDisk();
  const Dirs = { DocumentDir: '/data/files' };
  disk.makeFolders(Dirs.DocumentDir);
  const FileSystem = {
    exists: async (path) => disk.exists(path),
    stat: async (path) => ({
      size: disk.size(path),
      type: disk.kind(path) === 'file' ? 'file' : 'directory',
    }),
    readFile: async (path, encoding = 'utf8') => Buffer.from(disk.read(path)).toString(encoding),
    writeFile: async (path, data, encoding = 'utf8') =>
      disk.write(path, Buffer.from(data, encoding)),
    async mkdir(path) {
      if (system === 'android' && disk.exists(path)) throw new Error(`'${path}' already exists.`);
      disk.makeFolders(path);
      return path;
    },
    async mv(source, target) {
      if (system === 'ios' && disk.exists(target)) disk.remove(target);
      disk.rename(source, target);
    },
    unlink: async (path) => disk.remove(path),
    async ls(path) {
      if (system === 'android' && !disk.exists(path)) return [];
      return disk.list(path);
    },
  };
  return { Dirs, FileSystem, disk };
}
