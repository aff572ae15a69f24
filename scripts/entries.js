import fs from 'node:fs';
import path from 'node:path';

const { name, exports } = JSON.parse(fs.readFileSync(new URL('../package.json', import.meta.url)));

/**
 * The entry points in package.json: the `specifier` that users import, the export `conditions`, and
 * the `stem`, which is the path without an extension in both src/ and dist/.
 */
export const entries = Object.entries(exports)
  .filter(([, conditions]) => conditions.default)
  .map(([subpath, conditions]) => ({
    specifier: path.posix.join(name, subpath),
    conditions,
    stem: conditions.default.slice('./dist/'.length, -'.js'.length),
  }));
