import { Filesystem } from '@capacitor/filesystem';
import type { FileSystem } from '../../backends/json-file/storage/file-system.js';
import { unlessAbsent } from '../shared/absence.js';
import { onPageSuspend } from '../shared/page.js';
import { toBase64 } from './base64.js';
import { locate, namesInFolder, readBytes, realPath, storedSize, writeBase64 } from './plugin.js';

const NO_SUCH_FILE = 'OS-PLUG-FILE-0008';

/** The plugin on Android and iOS, where one web view is the only writer. */
export const nativeFiles: FileSystem = {
  renameReplaces: false,

  stat: (path) => unlessAbsent(path, namesInFolder, async () => ({ size: await storedSize(path) })),

  read: (path) => unlessAbsent(path, namesInFolder, () => readBytes(path)),

  write: (path, bytes) => writeBase64(path, toBase64(bytes)),

  async rename(from, to) {
    const { directory, path } = locate(from);
    await Filesystem.rename({ directory, toDirectory: directory, from: path, to: locate(to).path });
  },

  async remove(path) {
    await unlessAbsent(path, namesInFolder, () =>
      Filesystem.deleteFile(locate(path)).catch((error?: { code?: string }) => {
        // Each commit gets here, and a wrong answer loses nothing, so the listing is spared.
        if (error?.code !== NO_SUCH_FILE) throw error;
      }),
    );
  },

  list: async (folder) =>
    (await unlessAbsent(folder, namesInFolder, () => namesInFolder(folder))) ?? [],

  realPath,

  onSuspend: onPageSuspend,
};
