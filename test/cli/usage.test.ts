import path from 'node:path';
import { expect, test } from 'vitest';
import { OPTIONS } from '../../src/cli/command.js';
import { readJson, root, tempFolder } from '../support/index.js';
import { cli, cliJson, sampleFile, snapshot } from './support.js';

test('--help names every option, with or without a command', async () => {
  const help = await cli('--help');
  for (const name of Object.keys(OPTIONS)) expect(help.stdout).toContain(`--${name} `);
  expect(await cli('purge', '-h')).toEqual({ stdout: help.stdout, stderr: '', exitCode: 0 });
});

test("--version prints the package's", async () => {
  const { version } = readJson(path.join(root, 'package.json'));
  expect((await cli('--version')).stdout).toBe(`${version}\n`);
});

test.each([
  ['', 'Start with a command'],
  ['constructor FILE', 'Start with a command'],
  ['FILE list', 'Start with a command'],
  ['list', 'list takes FILE.'],
  ['get FILE', 'get takes FILE KEY.'],
  ['get FILE a b', 'get takes FILE KEY.'],
  ['invalidate FILE', 'invalidate takes FILE TAG...'],
  ['purge FILE session', 'purge takes FILE.'],
  ['purge FILE --tag session', 'purge takes no --tag.'],
  ['purge FILE --dry-run', '--dry-run'],
  ['purge FILE --namespace=', 'non-empty'],
])('"%s" is a usage error and changes nothing', async (line, message) => {
  const file = await sampleFile();
  const before = snapshot(file);
  const args = (line.match(/\S+/g) ?? []).map((word) => (word === 'FILE' ? file : word));
  const stderr = expect.stringContaining(message);
  expect(await cli(...args)).toEqual({ stdout: '', stderr, exitCode: 2 });
  expect((await cliJson(...args)).error.message).toEqual(stderr);
  expect(snapshot(file)).toEqual(before);
});

test('a folder is not a file', async () => {
  expect(await cliJson('list', tempFolder())).toMatchObject({ error: { code: 'READ_FAILED' } });
});
