import { checkOption } from '../../base/errors.js';

/** The names in a path with forward slashes. */
export function namesIn(path: string): string[] {
  const names = path.split('/').filter((name) => name !== '' && name !== '.');
  checkOption(!names.includes('..'), 'path', 'free of ".."');
  return names;
}

/** The folder of a path with forward slashes, and the name within it. */
export function splitPath(path: string): [folder: string, name: string] {
  const cut = path.lastIndexOf('/');
  return [path.slice(0, Math.max(cut, 0)), path.slice(cut + 1)];
}
