import { Filesystem } from '@capacitor/filesystem';
import { messageOf } from '../../base/errors.js';
import { renameByCopy } from '../shared/tabs.js';
import type { PageFiles } from '../shared/versions.js';
import { toBase64 } from './base64.js';
import { locate, namesInFolder, readBytes, realPath, storedSize } from './plugin.js';

/** The plugin on the web, where each file is one IndexedDB record that all tabs reach. */
export const webFiles: PageFiles = {
  // The plugin counts base64 characters. This is near enough to check the limit before reading.
  stat: (path) => storedSize(path).then((length) => ({ size: length * 0.75 }), ignoreMissing),

  read: (path) => readBytes(path).catch(ignoreMissing),

  async write(path, bytes) {
    const data = toBase64(bytes);
    await Filesystem.writeFile({ ...locate(path), data, recursive: true });
    // The plugin resolves before its transaction ends, and a full quota can still abort that.
    const stored = await Filesystem.readFile(locate(path)).catch(ignoreMissing);
    if (stored?.data !== data) throw new Error('the browser did not store it');
  },

  // The plugin's own deletes the source first, and a tab closed just then would lose the file.
  rename: (from, to) => renameByCopy(webFiles, from, to),

  remove: (path) => Filesystem.deleteFile(locate(path)).catch(ignoreMissing),

  list: async (folder) => (await namesInFolder(folder).catch(ignoreMissing)) ?? [],

  realPath,
};

// Here the plugin's errors have no code.
function ignoreMissing(error: unknown): undefined {
  if (/^(Entry|File|Folder) does not exist\.$/.test(messageOf(error))) return undefined;
  throw error;
}
