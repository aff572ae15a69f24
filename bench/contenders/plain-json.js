import fs from 'node:fs';

/** Reads a file that is one object of key to `{ value, tag }`. */
export function readBack(file) {
  return new Map(Object.entries(JSON.parse(fs.readFileSync(file, 'utf8'))));
}
