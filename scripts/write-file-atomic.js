// write-file-atomic, wired as the package ships it. The build and the tests both use this.
//
// Its exit hook is replaced by nothing: adding and removing signal listeners at every write takes
// away a host's native handlers, and the lock's folder already sweeps up what a write leaves. The
// rest of its code is unchanged, but runs at the first write, since it loads node:crypto.

import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const original = fs.readFileSync(
  createRequire(import.meta.url).resolve('write-file-atomic'),
  'utf8',
);

// `require` and `__filename` are renamed so that no bundler takes them for CommonJS's. The file's
// name only salts temporary names.
const wired = `import nodeFs from 'node:fs';

const replacements = { fs: nodeFs, 'signal-exit': { onExit: () => () => {} } };
const load = (name) => replacements[name] ?? process.getBuiltinModule(name);

function evaluate(loaded, salt) {
${original
  .replace("'use strict'", '')
  .replaceAll('require(', 'load(')
  .replaceAll('module.exports', 'loaded.writer')
  .replaceAll('__filename', 'salt')}
return loaded.writer;
}

let evaluated;
const writer = () => (evaluated ??= evaluate({}, String(Math.random())));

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
