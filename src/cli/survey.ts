import {
  type Disk,
  diskAt,
  readFile,
  realPathOf,
  statFile,
} from '../backends/json-file/disk/disk.js';
import { examine, inspect } from '../backends/json-file/disk/inspect.js';
import { replay } from '../backends/json-file/disk/journal.js';
import { findFallback } from '../backends/json-file/disk/recovery.js';
import { sideFiles } from '../backends/json-file/disk/side-files.js';
import type { FileContent } from '../backends/json-file/format/content.js';
import { plainJson } from '../backends/json-file/format/plain/plain-json.js';
import { CacheError } from '../base/errors.js';
import { describeProblem } from '../base/problems.js';
import { runAsync } from '../base/steps.js';
import { nodeFileSystem } from '../platforms/node/file-system.js';
import { CommandError, type Request } from './command.js';

/** A cache file as found. */
export interface Survey {
  disk: Disk;
  /** Its length, or 0 if an interrupted write left it missing. */
  bytes: number;
  /** What can be read of it and its journal, if anything. */
  content: FileContent | undefined;
  /** Each a sentence. A sound file has none. */
  problems: string[];
  /** The same for what only a person can put right, in a settings file. */
  typos: string[];
}

/**
 * Reads a cache file without a backend, which would take locks, recover and sweep. It throws for
 * what no command may touch: no file, another program's JSON, or a newer format.
 */
export async function survey({ path, format }: Request): Promise<Survey> {
  const disk = diskAt(nodeFileSystem, await realPathOf(nodeFileSystem, path), format);
  const { file, journal, content, damage } = await runAsync(inspect(disk));
  if (!file && !damage) throw new CommandError('NO_SUCH_FILE', `There is no file at ${path}.`);
  // This throws unless a backup of ours shows that the other JSON is a damaged cache file.
  if (damage?.code === 'NOT_A_CACHE_FILE') await runAsync(findFallback(disk, { file, damage }));
  // With the wrong format, a repair would reset the file, and a write would convert it.
  const backup = damage && (await runAsync(readFile(disk.fs, disk.bak)));
  const found = backup ? examine(backup, disk.bak, format) : { content, damage: undefined };
  const isPlain = format === plainJson;
  const isOtherFormat = isPlain
    ? found.content && !found.content.source
    : found.damage?.code === 'NOT_A_CACHE_FILE';
  if (isOtherFormat) {
    const message = isPlain
      ? `${path} is a cache file. Leave out --plain.`
      : `${path} has a backup that is not a cache file.`;
    throw new CacheError('NOT_A_CACHE_FILE', message, { path });
  }
  const problems = damage
    ? [damage.code === 'FILE_CORRUPT' ? damage.message : `${path} is no longer a cache file.`]
    : content.losses.map((loss) => `${loss.charAt(0).toUpperCase()}${loss.slice(1)}.`);
  const loss = content && journal && replay(content, journal, content.isUnreadable).loss;
  if (loss) problems.push(`${disk.journal} ${loss}`);
  const typos = (content?.problems ?? []).filter(({ line }) => line).map(describeProblem);
  return { disk, bytes: file?.size ?? 0, content, problems, typos };
}

/** The backup, the journal and the other files that belong to a cache file. */
export async function filesBeside(disk: Disk): Promise<{ name: string; bytes: number }[]> {
  const pattern = /^\.(bak(\.damaged)?|tmp|imported|journal|(journal\.)?corrupt-\d+)$/;
  const beside: { name: string; bytes: number }[] = [];
  for (const suffix of (await runAsync(sideFiles(disk, pattern))).sort()) {
    const found = await runAsync(statFile(disk.fs, disk.file + suffix));
    if (found) beside.push({ name: disk.name + suffix, bytes: found.size });
  }
  return beside;
}

/** A surveyed file's content. Throws if it must be repaired first. */
export function contentOf({ content, problems }: Survey): FileContent {
  if (content) return content;
  throw new CacheError('FILE_CORRUPT', `${problems.join(' ')} Fix it, or run repair on it.`);
}
