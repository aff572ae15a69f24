import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { mainJobsAnswer } from '../runtimes/support/main-jobs-answer.js';
import { resultsOf } from '../runtimes/support/shell-output.js';
import { bundle, run } from '../runtimes/support/tools.js';
import { tempFolder } from '../support/index.js';

test('JavaScriptCore passes both suites and does the main jobs through /core', async () => {
  const file = path.join(tempFolder(), 'bundle.js');
  const entryPoints = [path.join(import.meta.dirname, 'scripts/jsc.js')];
  // The package's `sideEffects` would drop the import of the shell's globals.
  fs.writeFileSync(file, await bundle('', { entryPoints, ignoreAnnotations: true }));
  expect(resultsOf(await run('jsc', [file]))).toMatchObject({
    'main jobs': mainJobsAnswer,
    'main jobs with a journal': mainJobsAnswer,
  });
});
