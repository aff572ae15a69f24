// What write-file-atomic gets when it requires a module. This file ships as part of it.

import nodeFs from 'node:fs';

/** The calls that take less time than a trip to the thread pool. */
const QUICK_CALLS = ['realpath', 'stat', 'open', 'chown', 'chmod', 'rename', 'unlink'];

/** `node:fs`, with the quick calls made at once. Only writing, syncing and closing are left to the pool. */
function quickFs() {
  const atOnce = (name) => ({
    value(...args) {
      const done = args.pop();
      let result;
      try {
        result = nodeFs[`${name}Sync`](...args);
      } catch (error) {
        return done(error);
      }
      done(null, result);
    },
  });
  return Object.create(nodeFs, Object.fromEntries(QUICK_CALLS.map((name) => [name, atOnce(name)])));
}

/** Stands in for the hash that names a temporary file. */
const randomHash = {
  update: () => randomHash,
  digest: () => randomHash,
  // The app's tests may have fixed `Math.random`.
  readUInt32BE: () => ((Math.random() * 2 ** 32) ^ process.hrtime()[1]) >>> 0,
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
