// What write-file-atomic gets when it requires a module. This file ships as part of it.

import nodeFs from 'node:fs';

/** The calls that take less time than a trip to the thread pool. */
const QUICK_CALLS = ['realpath', 'stat', 'open', 'chown', 'chmod', 'rename', 'unlink'];
/** The calls that it makes on missing files, ignoring the errors, which are slow to build. */
const FUTILE_CALLS = ['realpath', 'stat', 'unlink'];
/** Not an `Error`, whose stack would keep the first cache that wrote in memory. */
const MISSING = { code: 'ENOENT' };

/** `node:fs`, with only writing, syncing and closing left to the thread pool. */
function quickFs() {
  const calls = {};
  for (const name of QUICK_CALLS) {
    const call = (file, ...args) => {
      if (FUTILE_CALLS.includes(name) && !nodeFs.existsSync(file)) throw MISSING;
      return nodeFs[`${name}Sync`](file, ...args);
    };
    const callBack = (...args) => {
      const done = args.pop();
      let result;
      try {
        result = call(...args);
      } catch (error) {
        return done(error);
      }
      done(null, result);
    };
    calls[`${name}Sync`] = { value: call };
    calls[name] = { value: callBack };
  }
  return Object.create(nodeFs, calls);
}

let names = 0;

/** Stands in for the hash that names a temporary file. */
const randomHash = {
  update: () => randomHash,
  digest: () => randomHash,
  // The process id and the count are for an app whose tests have fixed `Math.random`.
  readUInt32BE: () => (Math.random() * 2 ** 32 + process.pid * 1024 + names++) >>> 0,
};

/** Stands in for `require`. */
export function load(name) {
  if (name === 'fs') return quickFs();
  // Adding and removing signal listeners at every write takes away a host's native handlers. The
  // lock's folder already sweeps up what a write leaves.
  if (name === 'signal-exit') return { onExit: () => () => {} };
  // These two only name temporary files, and take longer to load than a commit does.
  if (name === 'node:crypto') return { createHash: () => randomHash };
  if (name === 'worker_threads') return {};
  return process.getBuiltinModule(name);
}
