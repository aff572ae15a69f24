#!/usr/bin/env node

import { EXIT } from './command.js';
import { run } from './run.js';

const { stdout, stderr, exitCode } = await run(process.argv.slice(2));
process.exitCode = exitCode;
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    // A reader that has seen enough, such as `head`, is no failure. A full disk is.
    if (error.code !== 'EPIPE' && error.code !== 'EOF') process.exitCode = EXIT.failed;
  });
}
if (stdout) process.stdout.write(stdout);
if (stderr) process.stderr.write(stderr);
