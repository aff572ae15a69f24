// The page tests on Tauri's real Rust side, with the example's capability.
import path from 'node:path';
import { expect, test } from 'vitest';
import { tauriFileSystem } from '../../src/platforms/tauri/index.js';
import { pageTests } from '../runtimes/support/page-tests.js';
import { appData, home, startEmptyPages, useDesktop } from './support/app.js';

useDesktop();

pageTests({ startApp: startEmptyPages, fileSystem: tauriFileSystem, folder: `${appData}/suite` });

test('a path outside the capability is refused, and not taken for a missing file', async () => {
  const page = await (await startEmptyPages())();
  const error = await page.evaluate(
    (path) => openCache({ path }).catch(({ code, message }) => ({ code, message })),
    path.join(home, 'outside.json'),
  );
  expect(error).toEqual({
    code: 'READ_FAILED',
    message: expect.stringContaining('forbidden path'),
  });
});
