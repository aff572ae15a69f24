import { Directory, File } from 'expo-file-system';
import { AppState } from 'react-native';
import type { FileSystem } from '../../backends/json-file/storage/file-system.js';
import { unlessAbsent } from '../shared/absence.js';
import { splitPath } from '../shared/paths.js';
import { toPath, toUri } from './uri.js';

/**
 * The files of `expo-file-system`. A path is a `file:` URI or an absolute path. It has no lock, so
 * only one JavaScript runtime may write a cache file.
 */
export const expoFileSystem: FileSystem = {
  renameReplaces: false,

  stat: (path) =>
    unlessAbsent(toPath(path), namesInFolder, async () => {
      const file = fileAt(path);
      const size = file.exists ? file.size : null;
      if (typeof size !== 'number') throw new Error(`${path} is out of reach, or is not a file`);
      return { size };
    }),

  read: (path) => unlessAbsent(toPath(path), namesInFolder, () => fileAt(path).bytes()),

  // Changes are awaited whatever their type: Expo has made one method after another asynchronous.
  async write(path, bytes) {
    const folder = new Directory(toUri(splitPath(toPath(path))[0]));
    if (!folder.exists) await folder.create({ intermediates: true, idempotent: true });
    // Copied, so that nothing depends on how native code treats a view of a larger buffer.
    await fileAt(path).write(new Uint8Array(bytes));
  },

  async rename(from, to) {
    await fileAt(from).move(fileAt(to));
  },

  async remove(path) {
    await unlessAbsent(toPath(path), namesInFolder, async () => fileAt(path).delete());
  },

  list: async (folder) =>
    (await unlessAbsent(toPath(folder), namesInFolder, () => namesInFolder(folder))) ?? [],

  realPath: async (path) => toPath(path),

  onSuspend(flush) {
    // From the app switcher, iOS ends an app that has been only `inactive`.
    const subscription = AppState.addEventListener('change', (state) => {
      if (state !== 'active') void flush();
    });
    return () => subscription.remove();
  },
};

// A new object each time, since `move` changes the URI of the one it is called on.
function fileAt(path: string): File {
  return new File(toUri(path));
}

async function namesInFolder(path: string): Promise<string[]> {
  const folder = new Directory(toUri(path));
  // Android lists a folder that it cannot reach as empty.
  if (!folder.exists) throw new Error(`${path} is out of reach, or is not a folder`);
  return (await folder.list()).map(({ name }) => name);
}
