// A disk under `node:fs` itself, so that the lock and write-file-atomic run on it unchanged. Calls
// go through to a real folder, while this keeps track of what a power cut would leave there: a
// file has the bytes of its last fsync, and the folder any listing it had since its own last fsync.
// Of bytes appended or overwritten since, it may also have the first half.

import fs from 'node:fs';
import path from 'node:path';

const CALLBACK = 'realpath stat open write fsync fdatasync close chown chmod rename unlink';
const PROMISE = 'realpath readlink stat open readFile writeFile readdir link rename unlink';
const SYNC =
  'stat fstat open read write ftruncate fsync fdatasync close readFile writeFile readdir mkdir rmdir rm link rename unlink chown chmod utimes';

/** The calls that change no name and no content. */
export const ONLY_LOOKS = /^(f?stat|read.*|realpath|close|chown|chmod|utimes)$/;

export const systemError = (code) => Object.assign(new Error(`${code}: simulated`), { code });

/** A folder's content as `{ name: bytes }`, in which a folder is an object like it. */
export function readTree(folder) {
  const entries = fs.existsSync(folder) ? fs.readdirSync(folder, { withFileTypes: true }) : [];
  return Object.fromEntries(
    entries.map((entry) => {
      const file = path.join(folder, entry.name);
      return [entry.name, entry.isDirectory() ? readTree(file) : fs.readFileSync(file, 'latin1')];
    }),
  );
}

/** Makes `folder` hold just this tree, as it would be found a while after its process ended. */
export function writeTree(folder, tree) {
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder);
  for (const [name, content] of Object.entries(tree)) {
    const file = path.join(folder, name);
    if (typeof content === 'string') fs.writeFileSync(file, content, 'latin1');
    else writeTree(file, content);
    fs.utimesSync(file, 1, 1);
  }
}

/**
 * Takes over `node:fs` until `stop`. `fault({ name, args, index })` sees each call, and may answer
 * an error code to fail it with, or `'short'` to have a write store half of its bytes.
 */
export function simulateDisk(folder, { fault = () => {}, record = false } = {}) {
  const disk = { calls: [], crashes: new Map(), stop, powerCuts };
  const originals = [];
  const opened = new Map();
  const inodes = new Map();
  let isInside = false;
  let isFolderSynced = fs.existsSync(folder);
  let listings = [list()];

  function inodeOf(file) {
    const { ino } = fs.statSync(file, { bigint: true });
    if (!inodes.has(ino)) inodes.set(ino, { synced: fs.readFileSync(file, 'latin1') });
    return inodes.get(ino);
  }

  function list() {
    const entries = fs.existsSync(folder) ? fs.readdirSync(folder, { withFileTypes: true }) : [];
    return entries
      .filter((entry) => entry.isFile())
      .map(({ name }) => [name, inodeOf(path.join(folder, name))]);
  }

  /** Every tree that a power cut at this moment could leave. */
  function powerCuts() {
    const trees = listings.flatMap((listing) => [
      Object.fromEntries(listing.map(([name, { synced }]) => [name, synced])),
      Object.fromEntries(listing.map(([name, { synced, torn }]) => [name, torn ?? synced])),
    ]);
    return distinct(isFolderSynced ? trees : [{}, ...trees]);
  }

  function noteCrashes(call) {
    const listing = list();
    const last = listings.at(-1);
    const isSame = ([name, inode], index) => name === last[index][0] && inode === last[index][1];
    if (listing.length !== last.length || !listing.every(isSame)) listings.push(listing);
    if (!record) return;
    for (const tree of [readTree(folder), ...powerCuts()]) {
      const id = JSON.stringify(tree);
      if (!disk.crashes.has(id)) disk.crashes.set(id, { tree, call });
    }
  }

  /** Does a call's work at once, so that each ends before the next begins. */
  function run(name, args, perform) {
    const index = disk.calls.push(name) - 1;
    const outcome = fault({ name, args, index });
    isInside = true;
    try {
      // The kernel frees a descriptor even when closing it reports an error.
      if (outcome && name === 'close') perform(...args);
      if (outcome && outcome !== 'short') throw systemError(outcome);
      if (outcome && name === 'write') args[3] >>= 1;
      return perform(...args);
    } finally {
      if (!ONLY_LOOKS.test(name)) noteCrashes(`${name} (call ${index})`);
      isInside = false;
    }
  }

  /** The file in the folder that a descriptor has open, which may date from before this disk. */
  function fileOf(descriptor) {
    const wasInside = isInside;
    isInside = true;
    try {
      const { ino } = fs.fstatSync(descriptor, { bigint: true });
      const found = list().find(([, inode]) => inode === inodes.get(ino));
      return found && path.join(folder, found[0]);
    } catch {
      return undefined;
    } finally {
      isInside = wasInside;
    }
  }

  const own = {
    open(file, flags, mode) {
      // Windows cannot open a folder to sync it, but this disk can.
      const descriptor = fs.openSync(flags === 'r' ? process.execPath : file, flags, mode);
      opened.set(descriptor, file);
      if (/^w/.test(flags)) inodes.set(fs.statSync(file, { bigint: true }).ino, { synced: '' });
      return descriptor;
    },
    write(descriptor, bytes, start, length, position) {
      const count = fs.writeSync(descriptor, bytes, start, length, position);
      const file = fileOf(descriptor);
      const inode = file && inodeOf(file);
      if (!inode?.synced) return count;
      const content = fs.readFileSync(file, 'latin1');
      const isAppended = typeof position !== 'number';
      const cut = isAppended
        ? (inode.synced.length + content.length) >> 1
        : position + (count >> 1);
      inode.torn = content.slice(0, cut) + (isAppended ? '' : inode.synced.slice(cut));
      return count;
    },
    fdatasync(descriptor) {
      const file = fileOf(descriptor);
      if (!file) return;
      Object.assign(inodeOf(file), { synced: fs.readFileSync(file, 'latin1'), torn: undefined });
    },
    fsync(descriptor) {
      const file = opened.get(descriptor);
      if (file === folder) listings = [list()];
      else if (file === path.dirname(folder)) isFolderSynced = fs.existsSync(folder);
      else if (!file || fileOf(descriptor)) own.fdatasync(descriptor);
      else if (fs.statSync(file).isFile()) inodeOf(file).synced = fs.readFileSync(file, 'latin1');
    },
  };
  const step = (name, ...args) => run(name, args, own[name] ?? fs[`${name}Sync`]);

  /** Node writes a file in several calls, and goes on after a short one. */
  function writeFile(file, data, { flag = 'w', mode, flush } = {}) {
    const descriptor = step('open', file, flag, mode);
    try {
      const bytes = Buffer.from(data);
      const count = step('write', descriptor, bytes, 0, bytes.length);
      if (count < bytes.length) throw systemError('ENOSPC');
      if (flush) step('fsync', descriptor);
    } finally {
      step('close', descriptor);
    }
  }
  const call = (name, args) => (name === 'writeFile' ? writeFile(...args) : step(name, ...args));

  function replace(owner, property, replacement) {
    const original = owner[property];
    originals.push(() => Object.assign(owner, { [property]: original }));
    const isOurs = (target) =>
      typeof target === 'number'
        ? opened.has(target) || fileOf(target)
        : `${target}`.startsWith(path.dirname(folder));
    const routed = (...args) => (!isInside && isOurs(args[0]) ? replacement : original)(...args);
    owner[property] = routed;
  }

  for (const name of SYNC.split(' ')) {
    const original = fs[`${name}Sync`];
    own[name] ??= original;
    replace(fs, `${name}Sync`, (...args) => call(name, args));
  }
  own.close = (descriptor) => {
    opened.delete(descriptor);
    fs.closeSync(descriptor);
  };
  for (const name of PROMISE.split(' ')) {
    replace(fs.promises, name, async (...args) => {
      const result = call(name, args);
      if (name !== 'open') return result;
      return { sync: async () => step('fsync', result), close: async () => step('close', result) };
    });
  }
  for (const name of CALLBACK.split(' ')) {
    replace(fs, name, (...args) => {
      const done = args.pop();
      (async () => call(name, args))().then((result) => done(null, result), done);
    });
  }

  function stop() {
    for (const restore of originals.splice(0)) restore();
  }
  return disk;
}

/** Runs `action` on a simulated disk, and answers the disk with the action's `value` or `error`. */
export async function onSimulatedDisk(folder, options, action) {
  const disk = simulateDisk(folder, options);
  try {
    disk.value = await action(disk);
  } catch (error) {
    disk.error = error;
  } finally {
    disk.stop();
  }
  return disk;
}

function distinct(trees) {
  return [...new Map(trees.map((tree) => [JSON.stringify(tree), tree])).values()];
}
