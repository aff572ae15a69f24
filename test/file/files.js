import fs from 'node:fs';
import path from 'node:path';
import { readJson, tempFile } from '../support/index.js';

/** A small cache file with these values. */
export function cacheText(values, more = {}) {
  const entries = Object.entries(values).map(([key, payload]) => [key, { key, payload }]);
  return JSON.stringify({ schemaVersion: 1, entries: Object.fromEntries(entries), ...more });
}

/** The path of a cache file in a new folder. `files` has the content for each suffix of its name. */
export function withFiles(files) {
  const file = tempFile();
  for (const [suffix, content] of Object.entries(files)) fs.writeFileSync(file + suffix, content);
  return file;
}

/** The values in a cache file, read without the package. */
export const valuesIn = (file) =>
  Object.fromEntries(
    Object.entries(readJson(file).entries).map(([key, { payload }]) => [key, payload]),
  );

/** A cache's values as an object. */
export const valuesOf = async (cache) => Object.fromEntries(await cache.getAll());

/** The names in a file's folder. */
export const namesBeside = (file) => fs.readdirSync(path.dirname(file)).sort();

/** The bytes of each copy kept of a damaged file, the oldest first. */
export const originalsOf = (file) =>
  namesBeside(file)
    .filter((name) => name.includes('.corrupt-'))
    .map((name) => fs.readFileSync(path.join(path.dirname(file), name)));

/** Replaces a file the way careful editors do. */
export function saveByRename(file, content) {
  fs.writeFileSync(`${file}~`, content);
  fs.renameSync(`${file}~`, file);
}
