// The entries that run in a page, in Chromium: /browser on its origin private file system, /capacitor
// on the plugin's web implementation, and /tauri through its IPC mock.
import { describe, expect, test } from 'vitest';
import { browserFileSystem } from '../../src/platforms/browser/index.js';
import { fileSystemSuite } from '../../src/testing/index.js';
import { FOLDERS } from '../adapters/support/tauri-host.js';
import { tempFolder } from '../support/index.js';
import { useChromium } from './support/tabs.js';

const startApp = useChromium();

const open = (tab, options = {}) =>
  tab.evaluate(async (options) => {
    globalThis.cache = await openCache(options);
  }, options);

const savedEntries = (tab) =>
  tab.evaluate(async () => Object.fromEntries(await (await openCache()).getAll()));

async function twoTabs(platform, options) {
  const newTab = await startApp(platform);
  const tabs = [await newTab(), await newTab()];
  for (const tab of tabs) await open(tab, options);
  return tabs;
}

/** Adds one to `count` this many times. It answers what the cache logged. */
async function countUp(times) {
  const logged = [];
  const own = await openCache({ logger: (message) => logged.push(message), lockTimeout: '5m' });
  for (let done = 0; done < times; done++) await own.update('count', (count = 0) => count + 1);
  return logged;
}

describe.each([
  ['browser', '/suite'],
  ['capacitor', 'CACHE/suite'],
  ['tauri', `${FOLDERS.AppCache}/suite`],
])('%s', (platform, folder) => {
  const oneTab = async () => (await startApp(platform))();

  // Here the suite only names its checks, which are the same for all three. The page runs them.
  fileSystemSuite({
    fileSystem: browserFileSystem,
    test: (name) =>
      test(name, async () => {
        const checking = (await oneTab()).evaluate((args) => runCheck(...args), [name, folder]);
        await expect(checking).resolves.toBeUndefined();
      }),
  });

  test('keeps each location apart, across a reload', async () => {
    const tab = await oneTab();
    const locations = ['support', 'temporary', 'documents'];
    for (const location of locations) {
      await open(tab, { location, subdir: 'users/50% #1' });
      await tab.evaluate((location) => cache.put('where', `${location} é😀`), location);
    }
    await tab.reload();
    for (const location of locations) {
      await open(tab, { location, subdir: 'users/50% #1' });
      expect(await tab.evaluate(() => cache.get('where'))).toBe(`${location} é😀`);
    }
  });

  test('two tabs lose no update', async () => {
    const tabs = await twoTabs(platform);
    expect(await Promise.all(tabs.map((tab) => tab.evaluate(countUp, 20)))).toEqual([[], []]);
    expect(await savedEntries(tabs[0])).toEqual({ count: 40 });
  });

  test('notices a commit of the same size while the clock stands still', async () => {
    const tabs = await twoTabs(platform);
    await tabs[0].context().clock.setFixedTime(1_800_000_000_000);
    for (const tab of [...tabs, ...tabs, ...tabs])
      await tab.evaluate(() => cache.update('count', (count = 0) => count + 1));
    expect(await savedEntries(tabs[0])).toEqual({ count: 6 });
  });

  test('a tab that opens during commits never finds less than before', async () => {
    const [writer, reader] = await twoTabs(platform);
    await writer.evaluate(countUp, 1);
    const reading = reader.evaluate(async () => {
      const counts = [];
      while (counts.at(-1) !== 31) {
        const opened = await openCache({ logger: (message) => counts.push(message) });
        counts.push(await opened.get('count'));
        await opened.close();
      }
      return counts;
    });
    const [counts] = await Promise.all([reading, writer.evaluate(countUp, 30)]);
    expect(counts.filter((count, index) => !(count >= (counts[index - 1] ?? 1)))).toEqual([]);
  });

  test('with watch, settings follow another tab', async () => {
    const tabs = await twoTabs(platform, { watch: true });
    for (const tab of tabs) {
      await tab.evaluate(async () => {
        globalThis.settings = await openSettings(cache, { defaults: { zoom: 0 } });
      });
    }
    for (const zoom of [1, 2, 3]) {
      const [writer, watcher] = zoom % 2 ? tabs : [tabs[1], tabs[0]];
      await watcher.evaluate(() => {
        globalThis.change = new Promise((resolve) =>
          settings.subscribe(() => resolve(settings.value)),
        );
      });
      await writer.evaluate((zoom) => settings.set({ zoom }), zoom);
      expect(await watcher.evaluate(() => change)).toEqual({ zoom });
    }
  });

  test('a tab that holds the lock times others out, and frees it by closing', async () => {
    const [holder, other] = await twoTabs(platform, { lockTimeout: 50 });
    await holder.evaluate(() => fileSystem.lock(cache.path, 60_000, 0).then(() => {}));
    expect(await other.evaluate(() => cache.put('a', 1).catch(({ code }) => code))).toBe(
      'LOCK_TIMEOUT',
    );
    await holder.close();
    await other.evaluate(countUp, 1);
    expect(await savedEntries(other)).toEqual({ count: 1 });
  });

  test('a tab closed amid its commits loses none that was acknowledged', async () => {
    const newTab = await startApp(platform);
    const survivor = await newTab();
    for (const last of [2, 5, 9]) {
      const doomed = await newTab();
      await open(doomed);
      await doomed.evaluate(
        (last) =>
          new Promise((reached) => {
            const next = (count) => {
              if (count > last) reached();
              cache.put('count', count).then(() => next(count + 1));
            };
            next(last - 1);
          }),
        last,
      );
      await doomed.close();
      expect((await savedEntries(survivor)).count).toBeGreaterThanOrEqual(last);
    }
  });

  // Headless Chromium never hides a page, so the events are made here.
  test.each(['visibilitychange', 'pagehide', 'pause'])(
    'saves delayed writes on %s',
    async (type) => {
      const [tab, other] = await twoTabs(platform, { writeDelay: '1h' });
      await tab.evaluate(() => cache.put('draft', 'text'));
      expect(await savedEntries(other)).toEqual({});
      await tab.evaluate((type) => {
        if (type === 'visibilitychange')
          Object.defineProperty(document, 'visibilityState', { value: 'hidden' });
        (type === 'pagehide' ? window : document).dispatchEvent(new Event(type));
      }, type);
      await expect.poll(() => savedEntries(other), { timeout: 60_000 }).toEqual({ draft: 'text' });
    },
  );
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
    await tab.evaluate(() => cache.put('later', 2));
    await tab.reload();
    expect(await savedEntries(tab)).toEqual({ kept: 1, later: 2 });
  },
);

test.each(['browser', 'capacitor'])(
  '%s: two tabs share a profile on disk, which outlasts the browser',
  async (platform) => {
    const profile = tempFolder();
    const newTab = await startApp(platform, profile);
    const tabs = [await newTab(), await newTab()];
    expect(await Promise.all(tabs.map((tab) => tab.evaluate(countUp, 10)))).toEqual([[], []]);
    await tabs[0].context().close();
    const restarted = await (await startApp(platform, profile))();
    expect(await savedEntries(restarted)).toEqual({ count: 20 });
  },
);

test('browser: a worker and its page lose no update', async () => {
  const tab = await (await startApp('browser'))();
  const [worker] = await Promise.all([
    tab.waitForEvent('worker'),
    tab.evaluate(() => {
      globalThis.worker = new Worker('/page.js?platform=browser');
    }),
  ]);
  await expect
    .poll(() => worker.evaluate(() => typeof openCache), { timeout: 60_000 })
    .toBe('function');
  await worker.evaluate(async () => (await openCache({ watch: true, writeDelay: '1h' })).close());
  await Promise.all([worker.evaluate(countUp, 10), tab.evaluate(countUp, 10)]);
  expect(await savedEntries(tab)).toEqual({ count: 20 });
});

test('capacitor: the plugin itself reads the file as JSON', async () => {
  const tab = await (await startApp('capacitor'))();
  await open(tab);
  await tab.evaluate(() => cache.put('name', 'é😀'));
  const { data } = await tab.evaluate(() =>
    Filesystem.readFile({ directory: 'LIBRARY', path: 'cache.json' }),
  );
  expect(JSON.parse(Buffer.from(data, 'base64').toString()).entries.name.payload).toBe('é😀');
});
