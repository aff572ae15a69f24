// For Chromium: /tauri on Tauri's real JavaScript, with the tests' commands in place of Rust's.
import { openCache } from 'typed-cache-json/tauri';
import { MemoryDisk } from '../../test/platforms/support/memory-disk.js';
import { runFsCommand } from '../../test/platforms/support/tauri-fs.js';
import { runWorkload, traffic } from './workload.js';

const disk = new MemoryDisk();
disk.makeFolders('/app');

/** Bytes cross as they are, and all else as JSON. */
const sizeOf = (value) => value?.byteLength ?? JSON.stringify(value)?.length ?? 0;

globalThis.__TAURI_INTERNALS__ = {
  async invoke(command, args, { headers } = {}) {
    traffic.calls++;
    traffic.sent += sizeOf(args) + sizeOf(headers);
    const [plugin, name] = command.split('|');
    // `is_absolute` and `normalize`, of a path that is both already.
    if (plugin === 'plugin:path') return args.path;
    const fields = headers
      ? { path: decodeURIComponent(headers.path), data: args, options: JSON.parse(headers.options) }
      : args;
    const result = runFsCommand(disk, name, fields, 1);
    traffic.received += sizeOf(result);
    return result instanceof Uint8Array ? result.buffer : result;
  },
};

const paths = new Map();
let starts = 0;

/** Moves a cache to where the adapter has never seen it, and dates it back, as at an app's start. */
function restart(fileName) {
  const [from, to] = [paths.get(fileName), `/app/${fileName}-${starts++}.json`];
  for (const suffix of from ? ['', '.bak'] : []) {
    disk.rename(from + suffix, to + suffix);
    disk.times.set(to + suffix, disk.times.get(to + suffix) - 60_000);
  }
  paths.set(fileName, to);
  return to;
}

globalThis.measure = () =>
  runWorkload(({ fileName, journal }) => openCache({ path: restart(fileName), journal }));
