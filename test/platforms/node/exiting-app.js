// An app that writes at its very end: `exiting-app.js scene path details`.

import fs from 'node:fs';
import { Worker } from 'node:worker_threads';
import { openCache, openCacheSync, openSettingsSync, plainJson } from '../../../src/index.js';

const [scene, path, given] = process.argv.slice(2);
const { options: { plain, ...rest } = {}, ...details } = JSON.parse(given);
const options = { path, ...rest, ...(plain && { format: plainJson }) };
const openSettings = () => openSettingsSync({ ...options, defaults: { n: 0, token: '' } });

/** Each opens the file, and returns what the app does in its exit listener. */
const writers = {
  settings() {
    const settings = openSettings();
    return () => void settings.set('n', 2);
  },
  cache() {
    const cache = openCacheSync(options);
    return () => {
      void cache.put('added', 1);
      void cache.update('n', (n) => n + 1);
      void cache.remove('gone');
    };
  },
};

const ends = {
  naturally() {},
  exit: () => process.exit(),
  throw() {
    throw new Error('a bug');
  },
};

const scenes = {
  async listener({ writer, added, end }) {
    const listen = () => process.on('exit', () => write());
    if (added === 'before opening') listen();
    const write = writers[writer]();
    if (added === 'after opening') listen();
    setTimeout(() => {
      if (added === 'in the last tick') listen();
      ends[end]();
    });
  },
  async fullDisk() {
    const settings = openSettings();
    await settings.set('token', 'hunter2');
    const { writeSync } = fs;
    fs.writeSync = (...args) => {
      if (!fs.existsSync(`${path}.bak`)) return writeSync(...args);
      throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    };
    void settings.reset('token');
    process.exit();
  },
  async editorHasTruncated({ text }) {
    const settings = openSettings();
    await settings.set('n', 1);
    // The editor finishes once the save at exit has read the empty file.
    const signal = new Int32Array(new SharedArrayBuffer(4));
    const code = `
      const { parentPort, workerData: { signal, path, text } } = require('node:worker_threads');
      const fs = require('node:fs');
      parentPort.postMessage('ready');
      Atomics.wait(signal, 0, 0);
      fs.writeFileSync(path, text);`;
    const editor = new Worker(code, { eval: true, workerData: { signal, path, text } });
    await new Promise((resolve) => editor.once('message', resolve));
    fs.truncateSync(path);
    const { readFileSync } = fs;
    fs.readFileSync = (...args) => {
      const bytes = readFileSync(...args);
      if (args[0] === path) Atomics.notify(signal, 0, Atomics.store(signal, 0, 1));
      return bytes;
    };
    void settings.update(({ n }) => ({ n: n + 1 }));
    process.exit();
  },
  async editorSavesMeanwhile({ text }) {
    const settings = openSettings();
    await settings.set('n', 1);
    const { fsyncSync } = fs;
    fs.fsyncSync = (descriptor) => {
      fs.fsyncSync = fsyncSync;
      fs.writeFileSync(path, text);
      fsyncSync(descriptor);
    };
    void settings.update(({ n }) => ({ n: n + 1 }));
    process.exit();
  },
  async firstCommit({ suffix }) {
    void (await openCache(options)).update('n', (n = 0) => n + 1);
    const { renameSync } = fs;
    fs.renameSync = (from, to) => {
      renameSync(from, to);
      if (to !== path + suffix) return;
      fs.renameSync = renameSync;
      queueMicrotask(() => process.exit(3));
    };
  },
};

await scenes[scene](details);
