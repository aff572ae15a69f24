// A phone's file API says "does not exist" of a file that it merely cannot reach, and the next write
// would replace that file. So a file counts as missing only once a folder's listing lacks it.

import { splitPath } from './paths.js';

/** Answers the names in a folder. It rejects if the folder is missing or out of reach. */
type ListFolder = (folder: string) => Promise<string[]>;

/** Answers what `step` does, or `undefined` if it fails and there is provably nothing at `path`. */
export async function unlessAbsent<T>(
  path: string,
  list: ListFolder,
  step: () => Promise<T>,
): Promise<T | undefined> {
  try {
    return await step();
  } catch (error) {
    if (await isAbsent(path, list)) return undefined;
    throw error;
  }
}

async function isAbsent(path: string, list: ListFolder): Promise<boolean> {
  const [folder, name] = splitPath(path);
  if (folder === '') return false;
  const names = await list(folder).catch(() => undefined);
  if (!names) return isAbsent(folder, list);
  // iOS lists an accented name in decomposed form, whichever form it was given.
  return !names.some((other) => other.normalize() === name.normalize());
}
