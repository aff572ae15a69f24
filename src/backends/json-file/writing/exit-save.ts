import { emptyContent } from '../format/parse.js';
import type { Image } from '../image.js';
import type { FileConfig } from '../options.js';
import type { CacheFile } from '../storage/cache-file.js';
import type { ExitSave } from '../storage/file-system.js';
import { describeLosses, examine } from '../storage/inspect.js';
import { originalPath, unrecovered } from '../storage/recovery.js';

/** A commit with no time to wait: the same loading and recovery, as a list of files to write. */
export function exitSave(cacheFile: CacheFile, image: Image, config: FileConfig): ExitSave {
  const { disk } = cacheFile;
  return (read) => {
    const file = read(disk.file);
    const { content, damage } = file ? examine(file, disk.file) : { content: emptyContent() };
    if (content) image.adopt(content, file?.size ?? 0);
    if (damage) {
      const backup = read(disk.bak);
      const spare = backup && examine(backup, disk.bak).content;
      if (!config.enableRecovery || (damage.code !== 'FILE_CORRUPT' && !spare)) {
        throw unrecovered(damage);
      }
      if (spare && !cacheFile.isAheadOf(backup)) image.adopt(spare, backup.size);
    }

    image.detachBuffer();
    const next = image.render();
    const files = [disk.bak, disk.file].map((path): [string, Uint8Array] => [path, next]);
    if (!file || content?.losses.length === 0) return files;
    const kept = originalPath(disk, Math.floor(config.clock()));
    const problem = content ? describeLosses(disk.file, content) : damage?.message;
    config.log(`${problem} The original is kept as ${kept}.`, damage);
    return [[kept, file.bytes], ...files];
  };
}
