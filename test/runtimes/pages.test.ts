// The entries that run in a page, in Chromium: /browser on its origin private file system, /capacitor
// on the plugin's web implementation, and /tauri through its IPC mock.
import { describe, expect, test } from 'vitest';
import { tauriFileSystem } from '../../src/platforms/tauri/index.js';
import { FOLDERS } from '../platforms/support/tauri-host.js';
import { browserTests, open, pageTests, savedEntries } from './support/page-tests.js';
import { useChromium } from './support/tabs.js';

const startApp = useChromium();

browserTests(startApp);

describe('tauri', () => {
  const folder = `${FOLDERS.AppCache}/suite`;
  pageTests({ startApp: () => startApp('tauri'), fileSystem: tauriFileSystem, folder });
});

test.each(['browser', 'capacitor'])(
  '%s: a write past the quota fails and changes nothing',
  async (platform) => {
    const tab = await (await startApp(platform))();
    const devTools = await tab.context().newCDPSession(tab);
    const { origin } = new URL(tab.url());
    await devTools.send('Storage.overrideQuotaForOrigin', { origin, quotaSize: 500_000 });
    await open(tab);
    await tab.evaluate(() => cache.put('kept', 1));
    const code = await tab.evaluate(() => {
      // Varied, since IndexedDB compresses what it stores.
      const large = Array.from({ length: 100_000 }, (_, index) => Math.sin(index));
      return cache.put('large', large).catch(({ code }) => code);
    });
    expect(code).toBe('WRITE_FAILED');
    // At times Chromium goes on counting an aborted IndexedDB write, and refuses even a bare `put`.
    if (platform === 'capacitor') await devTools.send('Storage.overrideQuotaForOrigin', { origin });
    await tab.evaluate(() => cache.put('later', 2));
    await tab.reload();
    expect(await savedEntries(tab)).toEqual({ kept: 1, later: 2 });
  },
);
