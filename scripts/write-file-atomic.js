// write-file-atomic, wired as the package ships it. The build and the tests both use this.
// Its code is unchanged and runs at the first write, with the modules in write-file-atomic-modules.js.

import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const read = (id) => fs.readFileSync(createRequire(import.meta.url).resolve(id), 'utf8');

// `require` and `__filename` are renamed so that no bundler takes them for CommonJS's.
const wired = `${read('./write-file-atomic-modules.js')}
function evaluate(loaded) {
${read('write-file-atomic')
  .replace("'use strict'", '')
  .replaceAll('require(', 'load(')
  .replaceAll('module.exports', 'loaded.writer')
  .replaceAll('__filename', "''")}
return loaded.writer;
}

let evaluated;
const writer = () => (evaluated ??= evaluate({}));

export default /* @__PURE__ */ Object.assign((...args) => writer()(...args), {
  sync: (...args) => writer().sync(...args),
});
`;

const file = fileURLToPath(
  new URL('../node_modules/.cache/wired/write-file-atomic.mjs', import.meta.url),
);
if (!fs.existsSync(file) || fs.readFileSync(file, 'utf8') !== wired) {
  // By a rename, since several test runs may start at once.
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(`${file}.${process.pid}`, wired);
  fs.renameSync(`${file}.${process.pid}`, file);
}

/** The `alias` option for Rolldown, Vite or esbuild. */
export const alias = { 'write-file-atomic': file };
