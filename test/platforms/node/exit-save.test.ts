import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { saveOnExit } from '../../../src/platforms/node/process/exit-save.js';
import { saveAllNow } from '../../../src/platforms/node/process/process-end.js';
import { cacheText, withFiles } from '../../backends/json-file/files.js';
import { onSimulatedDisk } from '../../durability/simulated-disk.js';
import { fileCache } from '../../support/index.js';

const rethrow = (error) => {
  throw error;
};

test.each([1, 2_000_000])('a power cut after the exit save keeps %i characters', async (length) => {
  const file = withFiles({ '': cacheText({ old: 1 }) });
  const cache = await fileCache({ path: file, writeDelay: '1h' });
  await cache.put('held', 'x'.repeat(length));
  const disk = await onSimulatedDisk(path.dirname(file), {}, () => saveAllNow());
  expect(disk.error).toBeUndefined();
  const keys = disk.powerCuts().map((tree) => Object.keys(JSON.parse(tree['cache.json']).entries));
  expect(new Set(keys.map((names) => names.sort().join()))).toEqual(new Set(['held,old']));
});

test('a file with no content is deleted, and never before its replacement is safe', async () => {
  const file = withFiles({ '': 'old', '.journal': 'changes' });
  const files = [
    [file, Buffer.from('new')],
    [`${file}.journal`, new Uint8Array()],
  ];
  onTestFinished(saveOnExit(file, () => files, rethrow));
  const atDeletion = [];
  let powerCuts = () => {};
  const disk = await onSimulatedDisk(
    path.dirname(file),
    {
      fault({ name, args }) {
        if (/unlink|rm$/.test(name) && args[0].endsWith('.journal'))
          atDeletion.push(...powerCuts());
      },
    },
    (running) => {
      powerCuts = running.powerCuts;
      saveAllNow();
    },
  );
  expect(disk.error).toBeUndefined();
  expect(atDeletion).toEqual([{ 'cache.json': 'new', 'cache.json.journal': 'changes' }]);
  expect(disk.powerCuts()).toEqual([{ 'cache.json': 'new' }]);
});

test('a save after which the app may go on is not final', () => {
  const calls = [];
  const save = (_read, isFinal) => calls.push(isFinal) && [];
  onTestFinished(saveOnExit(withFiles({}), save, rethrow));
  const handler = () => {};
  process.on('SIGHUP', handler);
  onTestFinished(() => void process.off('SIGHUP', handler));
  saveAllNow();
  process.emit('SIGHUP');
  process.listeners('exit').at(-1)();
  expect(calls).toEqual([false, false, true]);
});

test.each([
  ['sound', cacheText({ secret: 1 }), { 'cache.json': 'new', 'cache.json.bak': 'new' }],
  ['damaged', '{"sch', { 'cache.json': '{"sch', 'cache.json.bak': 'backup' }],
])('on a full disk, the backup of a %s file', async (_name, text, expected) => {
  const file = withFiles({ '': text, '.bak': 'backup' });
  const files = [`${file}.bak`, file].map((target) => [target, Buffer.from('new')]);
  onTestFinished(
    saveOnExit(
      file,
      () => files,
      () => {},
    ),
  );
  const { writeSync } = fs;
  const spy = vi.spyOn(fs, 'writeSync').mockImplementation((...args) => {
    if (!fs.existsSync(`${file}.bak`)) return writeSync(...args);
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  });
  saveAllNow();
  spy.mockRestore();
  const folder = path.dirname(file);
  const left = fs
    .readdirSync(folder)
    .map((name) => [name, fs.readFileSync(path.join(folder, name), 'utf8')]);
  expect(Object.fromEntries(left)).toEqual(expected);
});
