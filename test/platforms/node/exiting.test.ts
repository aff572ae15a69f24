import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  cacheText,
  everyByte,
  namesBeside,
  valuesIn,
  withFiles,
} from '../../backends/json-file/files.js';
import { bundleScript } from '../../support/bundle.js';
import { readJson, tempFile } from '../../support/index.js';

const script = bundleScript('test/platforms/node/exiting-app.js');
const run = (scene, file, details) =>
  spawnSync(process.execPath, [script, scene, file, JSON.stringify(details)], { encoding: 'utf8' });

const TIDY = ['cache.json', 'cache.json.bak'];
const delayed = { writeDelay: '1h' };

describe.each([
  ['before opening', 'naturally', {}],
  ['before opening', 'exit', delayed],
  ['after opening', 'naturally', delayed],
  ['after opening', 'exit', { journal: true }],
  ['in the last tick', 'naturally', { journal: true }],
  ['in the last tick', 'exit', {}],
  ['in the last tick', 'throw', delayed],
])('an exit listener added %s, when the app ends by %s, with %j', (added, end, options) => {
  test('has its put, update and remove saved', () => {
    const file = withFiles({ '': cacheText({ n: 1, gone: 1 }) });
    run('listener', file, { writer: 'cache', added, end, options });
    expect(valuesIn(file)).toEqual({ n: 2, added: 1 });
    expect(namesBeside(file)).toEqual(TIDY);
  });

  test('has its setting saved', () => {
    const file = tempFile();
    const plain = !options.journal;
    run('listener', file, { writer: 'settings', added, end, options: { ...options, plain } });
    expect(plain ? readJson(file) : valuesIn(file).settings).toEqual({ n: 2 });
    expect(namesBeside(file)).toEqual(TIDY);
  });
});

describe('the save at exit, like any other,', () => {
  test('gives up the backup of a file with a comment, to reset a setting on a full disk', () => {
    const file = withFiles({ '': '{\n  // mine\n  "n": 1\n}\n' });
    expect(run('fullDisk', file, { options: { plain: true } }).stderr).toBe('');
    expect(everyByte(file)).not.toContain('hunter2');
    expect(fs.readFileSync(file, 'utf8')).toContain('// mine');
  });

  test.each([
    ['editorHasTruncated', {}],
    ['editorHasTruncated', delayed],
    ['editorSavesMeanwhile', {}],
    ['editorSavesMeanwhile', delayed],
  ])("keeps an editor's save: %s, with %j", (scene, options) => {
    const file = withFiles({ '': '{ "n": 1 }' });
    const text = '{ "n": 1, "token": "typed" }';
    expect(run(scene, file, { text, options: { ...options, plain: true } }).stderr).toBe('');
    expect(readJson(file)).toEqual({ n: 2, token: 'typed' });
    expect(namesBeside(file)).toEqual(TIDY);
  });
});

test.each(['.tmp', '.bak', ''])(
  "an exit in a file's first commit, once cache.json%s is written, is no interrupted write",
  (suffix) => {
    const file = tempFile();
    expect(run('firstCommit', file, { suffix })).toMatchObject({ status: 3, stderr: '' });
    expect(valuesIn(file)).toEqual({ n: 1 });
    expect(namesBeside(file)).toEqual(TIDY);
  },
);
