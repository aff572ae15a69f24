// Expo's own tools, with their default configuration, on the oldest SDK that the package supports.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { mobile, node, scratch, textIn } from './support/apps.js';

test('Metro bundles /expo, and Hermes compiles it', async (t) => {
  const out = scratch(t);
  const args = [
    'node_modules/expo/bin/cli',
    'export',
    '--platform',
    'android',
    '--output-dir',
    `${out}/app`,
  ];
  // Metro keeps its cache in the temporary folder.
  const variables = { CI: '1', EXPO_OFFLINE: '1', EXPO_NO_TELEMETRY: '1', TMPDIR: out };
  assert.match(await node(mobile, args, variables), /\.hbc/);
  assert(textIn(`${out}/app`).includes('NOT_A_CACHE_FILE'));
});

test('jest-expo 54, also with /memory in the place of /expo', async () => {
  const output = await node(mobile, ['node_modules/jest/bin/jest.js', '--runInBand']);
  assert.match(output, /Test Suites: 2 passed/);
});
