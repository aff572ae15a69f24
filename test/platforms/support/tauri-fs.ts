// The commands of Tauri's fs plugin on a MemoryDisk. They need nothing of Node.

const OS_ERRORS = {
  ENOENT: 'No such file or directory (os error 2)',
  EACCES: 'Permission denied (os error 13)',
  ENOTDIR: 'Not a directory (os error 20)',
  EISDIR: 'Is a directory (os error 21)',
};

const FS_COMMANDS = {
  stat: (disk, { path }, tickMs) => ({
    isFile: disk.kind(path) === 'file',
    size: disk.size(path),
    mtime: Math.floor((disk.times.get(path) ?? 0) / tickMs) * tickMs,
  }),
  read_file: (disk, { path }) => disk.read(path),
  write_file: (disk, { path, data, options }) =>
    options?.append ? disk.append(path, data) : disk.write(path, data),
  copy_file: (disk, { fromPath, toPath }) => disk.write(toPath, disk.read(fromPath)),
  mkdir: (disk, { path }) => disk.makeFolders(path),
  rename: (disk, { oldPath, newPath }) => disk.rename(oldPath, newPath),
  remove: (disk, { path }) => disk.remove(path),
  read_dir: (disk, { path }) => disk.list(path).map((name) => ({ name })),
};

/** Runs a command on a disk whose clock ticks every `tickMs`. It throws a string, as Rust does. */
export function runFsCommand(disk, name, args, tickMs) {
  try {
    return FS_COMMANDS[name](disk, args, tickMs);
  } catch (error) {
    const path = args.path ?? args.oldPath ?? args.fromPath;
    throw `failed to ${name} at path: ${path} with error: ${OS_ERRORS[error.code]}`;
  }
}
