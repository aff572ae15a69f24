import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { nodeFileSystem } from '../../src/index.js';
import { fixture, readJson, tempFile } from '../support/index.js';
import { cli, cliJson, fileHolding, originals, sampleFile, snapshot } from './support.js';

const WRITERS = [['purge'], ['invalidate', 'session'], ['repair']];
const keysIn = (file) => Object.keys(readJson(file).entries).sort();

test('purge removes the expired entries', async () => {
  const file = await sampleFile();
  expect(await cliJson('purge', file, '-n', 'users')).toEqual({ removed: 0 });
  expect((await cli('purge', file)).stdout).toBe('Removed 1 expired entry.\n');
  expect(keysIn(file)).toEqual(['me', 'users\x1f42\x1fname']);
});

test('invalidate removes tagged entries, from the backup too', async () => {
  const file = await sampleFile();
  expect(await cliJson('invalidate', file, 'session', '-n', 'users')).toEqual({ removed: 1 });
  expect((await cli('invalidate', file, 'absent', 'session')).stdout).toBe('Removed 1 entry.\n');
  expect([keysIn(file), keysIn(`${file}.bak`)]).toEqual([['old'], ['old']]);
});

test.each(WRITERS)('%s creates no file and no folder', async (command, ...rest) => {
  const file = tempFile();
  const before = snapshot(file);
  for (const missing of [file, path.join(file, 'deeper.json')]) {
    expect((await cliJson(command, missing, ...rest)).error.code).toBe('NO_SUCH_FILE');
  }
  expect(snapshot(file)).toEqual(before);
});

test.each(WRITERS)('%s leaves other JSON and newer formats alone', async (command, ...rest) => {
  for (const file of ['{"name":"app"}', '{"schemaVersion":2}'].map(fileHolding)) {
    const before = snapshot(file);
    expect((await cli(command, file, ...rest)).exitCode).toBe(3);
    expect(snapshot(file)).toEqual(before);
  }
});

test('only repair goes back to the backup, and it keeps the original', async () => {
  const file = await sampleFile();
  fs.truncateSync(file, 60);
  const [damaged, before] = [fs.readFileSync(file), snapshot(file)];
  expect((await cli('purge', file)).exitCode).toBe(1);
  expect((await cli('invalidate', file, 'session')).stderr).toContain('run repair');
  expect(snapshot(file)).toEqual(before);

  expect(await cliJson('repair', file)).toMatchObject({ repaired: true, entries: 2 });
  expect(keysIn(file)).toEqual(['me', 'old']);
  expect(originals(file)).toEqual([damaged]);
});

test('repair finishes an interrupted write', async () => {
  const file = await sampleFile();
  fs.renameSync(file, `${file}.tmp`);
  expect(await cliJson('repair', file)).toMatchObject({ repaired: true, entries: 3 });
});

test('repair does not touch a sound file', async () => {
  const file = fileHolding(fs.readFileSync(fixture('same', 'comments-commas.json')));
  const before = snapshot(file);
  expect((await cli('repair', file)).stdout).toBe(`Nothing to repair: ${file} has 3 entries.\n`);
  expect(snapshot(file)).toEqual(before);
});

test.each([
  ['a malformed entry', '{"entries":{"a":{"payload":1},"b":{}}}', { a: 1 }],
  ['nothing but a malformed entry', '{"schemaVersion":1,"entries":{"b":{}}}', {}],
  ['a rounded integer', '{"entries":{"a":{"payload":9007199254740993}}}', { a: 2 ** 53 }],
  ['no JSON and no backup', 'oops', {}],
  [
    'Windows-1252',
    fs.readFileSync(fixture('same', 'windows-1252.json')),
    { city: 'São Paulo', prefs: { theme: 'dark', zoom: 1.25 }, old: 1 },
  ],
])('repair makes a file with %s sound', async (_name, content, payloads) => {
  const file = fileHolding(content);
  expect(await cli('repair', file)).toMatchObject({ exitCode: 0, stderr: '' });
  expect((await cli('verify', file)).exitCode).toBe(0);
  const pairs = Object.values(readJson(file).entries).map(({ key, payload }) => [key, payload]);
  expect(Object.fromEntries(pairs)).toEqual(payloads);
  expect(originals(file)).toEqual([Buffer.from(content)]);
});

test('repair spares the backup, which may hold the entry that is now malformed', async () => {
  const file = await sampleFile();
  const backup = fs.readFileSync(`${file}.bak`);
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('"payload":{', '"paylod":{'));
  expect(await cliJson('repair', file)).toMatchObject({ repaired: true, entries: 3 });
  expect(fs.readFileSync(`${file}.bak`)).toEqual(backup);
});

test('repair leaves the file sound even when the backup has a malformed entry', async () => {
  const file = fileHolding('oops');
  fs.writeFileSync(`${file}.bak`, '{"entries":{"a":{"payload":1},"b":{}}}');
  expect((await cli('repair', file)).exitCode).toBe(0);
  expect(keysIn(file)).toEqual(['a']);
});

test.each(['oops', '{"schemaVersion":1,"entries":{"b":{}}}'])(
  'repair of %s fails on a full disk, and says why',
  async (content) => {
    const file = fileHolding(content);
    const write = vi.spyOn(nodeFileSystem, 'write').mockRejectedValue(new Error('no space'));
    onTestFinished(() => write.mockRestore());
    expect(await cli('repair', file)).toEqual({
      stdout: '',
      stderr: expect.stringContaining('no space'),
      exitCode: 3,
    });
    expect(fs.readFileSync(file, 'utf8')).toBe(content);
  },
);
