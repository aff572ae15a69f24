import { deferred } from '../support/index.js';

/**
 * A FileSystem over a Map, whose call number `fault.at` goes wrong:
 * - `before` it has any effect, `after` its whole effect, or leaving `half` a file or `zeros`;
 * - as a `failure` of that call, an `outage` from then on, or a `crash` that no code outlives.
 *
 * `rename` is a `move` that refuses to replace, a `copy` and delete that refuses too, as on older
 * Android, or a copy that `overwrite`s in one step, as in a browser. With `, with a journal` after
 * that, it can append.
 */
export function faultyFiles(files, kind, fault = {}) {
  const [rename, hasAppend] = kind.split(', ');
  const state = { calls: [], isRepaired: false };
  const crash = deferred();

  async function call(name, effect, tear = () => {}) {
    const number = state.calls.push(name) - 1;
    const isOut = number > fault.at && fault.kind !== 'failure';
    if (state.isRepaired || (number !== fault.at && !isOut)) return effect();
    if (!isOut && fault.when === 'after') effect();
    if (!isOut && fault.when in DAMAGE) tear(DAMAGE[fault.when]);
    if (fault.kind !== 'crash') throw new Error('EIO');
    crash.resolve();
    return new Promise(() => {});
  }

  const put = (path, bytes) => void files.set(path, new Uint8Array(bytes));
  // A browser replaces content in one step, but creates a new file empty.
  const tearAt = (path, bytes) => (damage) => {
    if (rename !== 'overwrite') put(path, damage(bytes));
    else if (!files.has(path)) put(path, []);
  };

  // Phones have no versions.
  const describe = (bytes) => ({
    size: bytes.length,
    version: rename === 'overwrite' ? Buffer.from(bytes).toString('latin1') : undefined,
  });

  const fileSystem = {
    renameReplaces: rename === 'overwrite',
    stat: (path) => call('stat', () => files.get(path) && describe(files.get(path))),
    read: (path) => call('read', () => files.get(path)),
    write: (path, bytes) => call('write', () => put(path, bytes), tearAt(path, bytes)),
    remove: (path) => call('remove', () => void files.delete(path)),
    list: (folder) => call('list', () => [...files.keys()].map((p) => p.slice(folder.length + 1))),
    async rename(from, to) {
      if (files.has(to) && rename !== 'overwrite') state.misuse = `rename onto ${to}`;
      const bytes = files.get(from);
      if (!bytes) throw new Error('ENOENT');
      if (rename === 'move') {
        return call('rename', () => void files.set(to, bytes).delete(from));
      }
      await call('write', () => put(to, bytes), tearAt(to, bytes));
      const removal = call('remove', () => void files.delete(from));
      await (rename === 'overwrite' ? removal.catch(() => {}) : removal);
    },
  };
  if (hasAppend) {
    fileSystem.append = (path, bytes, offset) => {
      if (files.get(path)?.length !== offset) state.misuse = `append to ${path} at ${offset}`;
      const add = (more) => put(path, [...files.get(path), ...more]);
      return call(
        'append',
        () => add(bytes),
        (damage) => add(damage(bytes)),
      );
    };
  }
  return { fileSystem, state, crashed: crash.promise };
}

const DAMAGE = {
  half: (bytes) => bytes.subarray(0, bytes.length >> 1),
  zeros: (bytes) => new Uint8Array(bytes.length),
};
