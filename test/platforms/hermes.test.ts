import fs from 'node:fs';
import path from 'node:path';
import { transformAsync } from '@babel/core';
import { expect, test } from 'vitest';
import { expoAlias } from '../adapters/support/expo-alias.js';
import { tempFolder } from '../support/index.js';
import { mainJobsAnswer } from './support/main-jobs-answer.js';
import { bundle, entryFiles, here, installed, run } from './support/tools.js';

function saved(code) {
  const file = path.join(tempFolder(), 'bundle.js');
  fs.writeFileSync(file, code);
  return file;
}

/** Lowers the syntax as Metro does, with React Native's own preset. */
async function lowered(code) {
  const preset = { enableBabelRuntime: false, disableImportExportTransform: true };
  const result = await transformAsync(code, {
    cwd: here(),
    filename: 'bundle.js',
    configFile: false,
    presets: [['module:@react-native/babel-preset', preset]],
  });
  return result.code;
}

test('the current Hermes compiler takes all of /expo, as built and as Metro lowers it', async () => {
  const code = await bundle('', {
    entryPoints: [entryFiles.get('typed-cache-json/expo')],
    alias: expoAlias,
    globalName: 'everyExport',
  });
  const compiler = installed('hermes-compiler/hermesc/linux64-bin/hermesc');
  for (const file of [saved(code), saved(await lowered(code))]) {
    await run(compiler, ['-O', '-w', '-emit-binary', '-out', `${file}.hbc`, file]);
    expect(fs.readFileSync(`${file}.hbc`).includes('WRITE_FAILED')).toBe(true);
  }
});

test('a Hermes VM passes both suites and does the main jobs through /expo', async () => {
  const file = saved(await lowered(await bundle('hermes.js', { alias: expoAlias })));
  const output = await run(installed('hermes-engine-cli/linux64-bin/hermes'), ['-w', file]);
  const outcomes = output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  // The VM ends quietly if a promise never settles.
  expect(outcomes.pop(), 'the closing line').toBe(outcomes.length);
  expect(outcomes.filter(({ error }) => error)).toEqual([]);
  expect(Object.fromEntries(outcomes.map(({ name, answer }) => [name, answer]))).toMatchObject({
    'main jobs': mainJobsAnswer,
    background: { filesBefore: 0, saved: 'é😀' },
    'locked phone': {
      codes: ['READ_FAILED', 'WRITE_FAILED'],
      keys: ['half an emoji'],
      unit: 0xd83d,
    },
    'edited file': ['José', Date.UTC(2024, 0, 2, 3, 4, 5)],
  });
});
