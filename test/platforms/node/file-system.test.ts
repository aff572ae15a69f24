import fs from 'node:fs';
import { expect, test } from 'vitest';
import { nodeFileSystem } from '../../../src/index.js';
import { fileSystemSuite } from '../../../src/testing/index.js';
import { tempFolder } from '../../support/index.js';

fileSystemSuite({ test, fileSystem: nodeFileSystem, createFolder: tempFolder });

const { stat, write, list } = nodeFileSystem;

test.each([
  ['writes only the view', { write: (path, bytes) => write(path, new Uint8Array(bytes.buffer)) }],
  ['does not take a folder', { stat: (path) => stat(path).catch(() => undefined) }],
  ['takes names as plain text', { list: async (path) => (await list(path)).map(encodeURI) }],
  ['changes a version', { stat: async (path) => ({ ...(await stat(path)), version: 'same' }) }],
  ['appends at', { append: (path, bytes) => fs.promises.appendFile(path, bytes) }],
  ['reads without', { readSync: () => undefined }],
  ['gives the lock', { lock: async () => ({ release: async () => {} }) }],
])('the check "%s" fails for a file system that breaks it', async (start, fault) => {
  const checks = [];
  fileSystemSuite({
    test: (name, run) => name.startsWith(start) && checks.push(run),
    fileSystem: { ...nodeFileSystem, ...fault },
    createFolder: tempFolder,
  });
  await expect(checks[0]()).rejects.toThrow(/expected/);
});
