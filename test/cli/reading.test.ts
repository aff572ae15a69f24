import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { fixture, isWindows, tempFolder } from '../support/index.js';
import { cli, cliJson, fileHolding, fileWith, NOW, sampleFile, snapshot } from './support.js';

const MALFORMED = '{"entries":{"me":{"payload":1},"bad":{"paylod":2}}}';

test('info sums up the file and what is beside it', async () => {
  const file = await sampleFile();
  expect(await cliJson('info', file)).toEqual({
    path: file,
    bytes: fs.statSync(file).size,
    sound: true,
    problems: [],
    entries: 3,
    expired: 1,
    pinned: 0,
    namespaces: ['users'],
    types: ['json'],
    tags: ['session', 'user data'],
    sideFiles: [{ name: 'cache.json.bak', bytes: fs.statSync(`${file}.bak`).size }],
  });
  expect((await cli('info', file)).stdout).toContain('Entries     3 (1 expired, 0 pinned)\n');
});

test('list prints a table', async () => {
  expect((await cli('list', await sampleFile())).stdout.split('\n')).toEqual([
    'KEY                TYPE     SIZE  EXPIRES                              TAGS',
    'me                 json     14 B  in 2h (2027-01-15 10:00Z)            session, "user data"',
    'old                json  1.5 KiB  expired 0ms ago (2027-01-15 08:00Z)',
    'users / 42 / name  json      4 B  never                                session',
    '',
  ]);
});

test('list filters by namespace and tag', async () => {
  const file = await sampleFile();
  const keys = async (...args) => (await cliJson('list', file, ...args)).map(({ key }) => key);
  expect(await keys('--tag', 'session')).toEqual(['me', 'name']);
  expect(await keys('-n', 'users')).toEqual(['name']);
  expect(await keys('-n', 'user')).toEqual([]);
});

test('get prints the value, and with --json the entry', async () => {
  const file = await sampleFile();
  expect(await cli('get', file, 'me')).toEqual({
    stdout: '{\n  "name": "Ana"\n}\n',
    stderr: '',
    exitCode: 0,
  });
  expect(await cliJson('get', file, 'name', '-n', 'users', '-n', '42')).toEqual({
    namespace: ['users', '42'],
    key: 'name',
    typeId: 'json',
    bytes: 4,
    createdAt: NOW,
    expiresAt: null,
    staleUntil: null,
    expired: false,
    pinned: false,
    tags: ['session'],
    value: 'Bo',
  });
});

test('get misses an absent key, and an expired one unless asked for it', async () => {
  const file = await sampleFile();
  for (const key of ['name', 'constructor', 'old']) {
    expect(await cli('get', file, key)).toMatchObject({ stdout: '', exitCode: 4 });
  }
  expect((await cli('get', file, 'old', '--allow-expired')).stdout).toHaveLength(1537);
});

test('get finds every key as list shows it', async () => {
  const keys = ['__proto__', '-n', 'a b', ' ', 'nul\0', '\ud800', 'a"b', 'a\\n', 'a\n', '/'];
  const file = await fileWith(async (cache) => {
    for (const view of [cache, cache.namespace('my app', '/')]) {
      await view.putMany(keys.map((key) => [key, key]));
    }
  });
  const shown = (await cli('list', file)).stdout.match(/^.*?(?= {2,}json)/gm);
  const entries = await cliJson('list', file);
  expect(shown).toHaveLength(2 * keys.length);
  for (const [index, name] of shown.entries()) {
    const entry = entries[index];
    expect(await cliJson('get', file, '--', name)).toEqual({ ...entry, value: entry.key });
  }
});

test.each([null, 0, -0, '', false, '456'])('get keeps the value %o', async (value) => {
  const file = await fileWith((cache) => cache.put('a', value));
  expect(JSON.parse((await cli('get', file, 'a')).stdout)).toBe(value);
  expect((await cliJson('get', file, 'a')).value).toBe(value);
});

test("get reads the Dart package's types", async () => {
  const value = async (key) => (await cliJson('get', fixture('dart.json'), key)).value;
  expect(await value('config')).toEqual({ theme: 'dark', version: 2 });
  expect(await value('user_1')).toEqual({ name: 'Ana', age: 30 });
});

test.each(fs.readdirSync(fixture('same')))('%s reads like the clean file', async (name) => {
  const file = fixture('same', name);
  expect((await cli('get', file, 'city')).stdout).toBe('"São Paulo"\n');
  expect((await cli('verify', file)).exitCode).toBe(name === 'windows-1252.json' ? 1 : 0);
});

test('a malformed entry is named, and the others are listed', async () => {
  expect(await cli('list', fileHolding(MALFORMED))).toEqual({
    stdout: expect.stringMatching(/^me /m),
    stderr: expect.stringContaining('"bad"'),
    exitCode: 0,
  });
});

test.skipIf(isWindows)('side files are looked for beside the target of a symlink', async () => {
  const file = await sampleFile();
  const link = path.join(tempFolder(), 'link.json');
  fs.symlinkSync(file, link);
  expect(await cliJson('info', link)).toEqual(await cliJson('info', file));
});

async function edited(edit) {
  const file = await sampleFile();
  edit(file);
  return file;
}

function leaveLeftovers(file) {
  for (const suffix of ['.tmp', '.tmp.123', '.bak.123']) fs.writeFileSync(file + suffix, '{');
  fs.mkdirSync(`${file}.lock`);
}

describe.each([
  ['a sound file with leftovers', 0, 0, () => edited(leaveLeftovers)],
  ['a malformed entry', 1, 0, () => fileHolding(MALFORMED)],
  ['a file cut short', 1, 1, () => edited((file) => fs.truncateSync(file, 60))],
  ['an empty file', 1, 1, () => fileHolding('')],
  ['an interrupted write', 1, 1, () => edited((file) => fs.renameSync(file, `${file}.tmp`))],
  ['other JSON beside a backup', 1, 1, () => edited((file) => fs.writeFileSync(file, '[]'))],
  ["another program's JSON", 3, 3, () => fileHolding('{"name":"app"}')],
  ['a newer format', 3, 3, () => fileHolding('{"schemaVersion":2}')],
  ['a deleted file', 3, 3, () => edited(fs.rmSync)],
])('%s', (_name, checkCode, readCode, create) => {
  test('gives its exit codes, and reading changes nothing', async () => {
    const file = await create();
    const before = snapshot(file);
    const codes = [];
    for (const [command, ...rest] of [['verify'], ['info'], ['list'], ['get', 'me']]) {
      codes.push((await cli(command, file, ...rest)).exitCode);
    }
    expect(codes).toEqual([checkCode, checkCode, readCode, readCode]);
    expect(snapshot(file)).toEqual(before);
  });
});
