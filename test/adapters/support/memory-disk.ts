const folderOf = (path) => path.slice(0, path.lastIndexOf('/'));

function fail(code, path) {
  throw Object.assign(new Error(`${code}: ${path}`), { code });
}

/** The storage under the stand-ins. It needs nothing of Node, so it also runs in Hermes. */
export class MemoryDisk {
  files = new Map();
  folders = new Set(['']);
  /** Paths whose content cannot be opened, as on a locked iPhone. */
  isLocked = (_path) => false;
  /** Paths that cannot even be looked at. */
  isHidden = (_path) => false;

  kind(path) {
    if (this.isHidden(path)) fail('EACCES', path);
    if (this.files.has(path)) return 'file';
    return this.folders.has(path) ? 'folder' : fail('ENOENT', path);
  }

  /** As the native `exists` calls do, this cannot tell missing from out of reach. */
  exists(path, kind) {
    try {
      return this.kind(path) === (kind ?? this.kind(path));
    } catch {
      return false;
    }
  }

  size(path) {
    return this.kind(path) === 'file' ? this.files.get(path).length : 4096;
  }

  read(path) {
    if (this.kind(path) !== 'file') fail('EISDIR', path);
    if (this.isLocked(path)) fail('EACCES', path);
    return new Uint8Array(this.files.get(path));
  }

  write(path, bytes) {
    this.kind(folderOf(path));
    if (this.isHidden(path) || this.isLocked(path)) fail('EACCES', path);
    if (this.folders.has(path)) fail('EISDIR', path);
    this.files.set(path, new Uint8Array(bytes));
  }

  makeFolders(path) {
    if (this.isHidden(path)) fail('EACCES', path);
    for (let folder = path; folder; folder = folderOf(folder)) this.folders.add(folder);
  }

  rename(from, to) {
    this.kind(from);
    this.files.set(to, this.files.get(from));
    this.files.delete(from);
  }

  remove(path) {
    this.kind(path);
    this.files.delete(path);
  }

  list(folder) {
    if (this.kind(folder) !== 'folder') fail('ENOTDIR', folder);
    return [...this.files.keys(), ...this.folders]
      .filter((path) => path !== '' && folderOf(path) === folder)
      .map((path) => path.slice(folder.length + 1));
  }
}
