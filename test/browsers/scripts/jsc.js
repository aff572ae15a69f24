// /core with none of a browser's globals. Prints a JSON line for each check, then their number.
import './jsc-globals.js';
import * as core from 'typed-cache-json/core';
import { backendSuite, fileSystemSuite } from 'typed-cache-json/testing';
import { MemoryDisk } from '../../platforms/support/memory-disk.js';
import { mainJobs } from '../../runtimes/scripts/main-jobs.js';
import { runChecks } from '../../runtimes/scripts/run-checks.js';

let disk = new MemoryDisk();
const ifThere = (step) => async (path) => (disk.exists(path) ? step(path) : undefined);

const fileSystem = {
  renameReplaces: true,
  stat: ifThere((path) => ({ size: disk.read(path).length })),
  read: ifThere((path) => disk.read(path)),
  async write(path, bytes) {
    disk.makeFolders(path.slice(0, path.lastIndexOf('/')));
    disk.write(path, bytes);
  },
  async append(path, bytes, offset) {
    if (disk.size(path) !== offset) throw new Error('Only the end is written here');
    disk.append(path, bytes);
  },
  rename: async (from, to) => disk.rename(from, to),
  remove: ifThere((path) => disk.remove(path)),
  list: async (folder) => (disk.exists(folder) ? disk.list(folder) : []),
};

const checks = [];
const test = (name, check) => checks.push({ name, check });
const backendFor = (options) =>
  new core.JsonFileCacheBackend({ path: '/app/cache.json', fileSystem, ...options });
const openCache = async ({ clock, journal }) =>
  core.createTypedCache({ clock, backend: backendFor({ clock, journal }) });

fileSystemSuite({ test, fileSystem, createFolder: () => '/suite' });
backendSuite({ test, createBackend: () => backendFor() });
backendSuite({ test, createBackend: () => backendFor({ journal: true }) });
test('main jobs', () => mainJobs({ ...core, openCache }, {}));
test('main jobs with a journal', () => mainJobs({ ...core, openCache }, { journal: true }));

runChecks(checks, () => {
  disk = new MemoryDisk();
}).then(() => quit());
