// Stands in for Tauri's Rust side: the commands of its path and fs plugins, which reject with
// plain strings, and only where the capability in docs/tauri.md allows them.
import fs from 'node:fs';
import { posix } from 'node:path';
import { BaseDirectory } from '@tauri-apps/api/path';
import { MemoryDisk } from './memory-disk.js';
import { runFsCommand } from './tauri-fs.js';

const guide = fs.readFileSync(new URL('../../../docs/tauri.md', import.meta.url), 'utf8');
export const capability = JSON.parse(/```json\n([^`]+)```/.exec(guide)[1]);
const { permissions } = capability;

export const FOLDERS = {
  AppData: '/home/ana/.local/share/org.example.notes',
  AppCache: '/home/ana/.cache/org.example.notes',
  Document: '/home/ana/My Documents',
};

const PATH_COMMANDS = {
  resolve_directory: ({ directory }) => FOLDERS[BaseDirectory[directory]],
  join: ({ paths }) => posix.join(...paths),
  normalize: ({ path }) => posix.normalize(path),
  dirname: ({ path }) => posix.dirname(path),
  basename: ({ path }) => posix.basename(path),
  is_absolute: ({ path }) => posix.isAbsolute(path),
};

const scope = permissions
  .flatMap((permission) => permission.allow ?? [])
  .map((pattern) =>
    pattern
      .replace('$APPDATA', FOLDERS.AppData)
      .replace('$APPCACHE', FOLDERS.AppCache)
      .replace('$DOCUMENT', FOLDERS.Document),
  );

const isInScope = (path) =>
  scope.some((pattern) =>
    pattern.endsWith('/**') ? path.startsWith(pattern.slice(0, -2)) : path === pattern,
  );

/** One app's Rust side. `answer` takes what a window sends. File times are as coarse as FAT's. */
export function tauriHost(tickMs = 2000) {
  const host = {
    disk: new MemoryDisk(),
    async answer(command, args) {
      const [plugin, name] = command.split('|');
      if (plugin === 'plugin:path') return PATH_COMMANDS[name](args);
      if (!permissions.includes(`fs:allow-${name.replace('_', '-')}`)) {
        throw `fs.${name} not allowed.`;
      }
      const paths = [args.path, args.oldPath, args.newPath, args.fromPath, args.toPath].filter(
        Boolean,
      );
      for (const path of paths) if (!isInScope(path)) throw `forbidden path: ${path}`;
      const result = runFsCommand(host.disk, name, args, tickMs);
      return result instanceof Uint8Array ? [...result] : result;
    },
  };
  return host;
}
