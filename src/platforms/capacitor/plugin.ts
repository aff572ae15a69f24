import { Directory, Filesystem } from '@capacitor/filesystem';
import { checkOption } from '../../base/errors.js';
import { namesIn } from '../shared/paths.js';
import { fromBase64 } from './base64.js';

/** With a `directory` the plugin takes `path` as plain text. Without one it would be a URI. */
export function locate(file: string): { directory: Directory; path: string } {
  const [first, ...names] = namesIn(file);
  const directory = Object.values(Directory).find((known) => known === first);
  checkOption(directory, 'path', 'a Directory and a path within it, such as LIBRARY/cache.json');
  return { directory, path: names.join('/') };
}

/** The path without repeated slashes and dots. */
export async function realPath(file: string): Promise<string> {
  const { directory, path } = locate(file);
  return `${directory}/${path}`;
}

/** The size that the plugin reports for a file. */
export async function storedSize(file: string): Promise<number> {
  const { type, size } = await Filesystem.stat(locate(file));
  if (type === 'directory') throw new Error(`${file} is a folder`);
  return size;
}

/** A file's bytes. */
export async function readBytes(file: string): Promise<Uint8Array> {
  const { data } = await Filesystem.readFile(locate(file));
  return typeof data === 'string' ? fromBase64(data) : new Uint8Array(await data.arrayBuffer());
}

/** The names in a folder. */
export async function namesInFolder(folder: string): Promise<string[]> {
  return (await Filesystem.readdir(locate(folder))).files.map(({ name }) => name);
}
