import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { aesGcmCipher } from '../../src/platforms/node/cipher.js';
import { expoAlias } from '../platforms/support/expo-alias.js';
import { tempFolder } from '../support/index.js';
import { mainJobsAnswer } from './support/main-jobs-answer.js';
import { lowered } from './support/metro.js';
import { resultsOf } from './support/shell-output.js';
import { bundle, entryFiles, installed, run } from './support/tools.js';

function saved(code) {
  const file = path.join(tempFolder(), 'bundle.js');
  fs.writeFileSync(file, code);
  return file;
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
  const key = Buffer.alloc(32, 7);
  const fromNode = {
    key: key.toString('base64'),
    secret: aesGcmCipher(key).encrypt('from Node é😀'),
  };
  const define = { FROM_NODE: JSON.stringify(fromNode) };
  const file = saved(await lowered(await bundle('hermes.js', { alias: expoAlias, define })));
  const output = await run(installed('hermes-engine-cli/linux64-bin/hermes'), ['-w', file]);
  const results = resultsOf(output);
  expect(results).toMatchObject({
    'main jobs with a journal': mainJobsAnswer,
    'main jobs': mainJobsAnswer,
    'settings without waiting': ['light', true, 'é😀'],
    background: { filesBefore: 0, saved: 'é😀' },
    'locked phone': {
      codes: ['READ_FAILED', 'WRITE_FAILED'],
      keys: ['half an emoji'],
      unit: 0xd83d,
    },
    'edited file': ['José', Date.UTC(2024, 0, 2, 3, 4, 5)],
    secrets: { isKept: true, read: 'from Node é😀' },
  });
  const nodes = aesGcmCipher(Buffer.from(results.secrets.key, 'base64'));
  expect(nodes.decrypt(results.secrets.written)).toBe('from Hermes é😀');
});
