// Windows may kill the process as soon as `session-end` returns, so these look at the disk right then.

import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { openCache, openSettings } from '../../../src/platforms/electron/index.js';
import { valuesIn } from '../../backends/json-file/files.js';
import { tempFile, testLogger } from '../../support/index.js';
import { pretendWindows } from '../node/support.js';
import { app, BaseWindow, BrowserWindow, resetSystem } from './support/electron.js';

vi.mock('electron', () => import('./support/electron.js'));

beforeEach(() => resetSystem());

const increment = (n = 0) => n + 1;
const nextTask = () => new Promise(setImmediate);

async function open(options) {
  const cache = await openCache({ path: tempFile(), ...options });
  onTestFinished(() => cache.close());
  return cache;
}

describe.each([{}, { writeDelay: '1h' }, { journal: true }])('with %j', (options) => {
  test.each(['before', 'after'])(
    'a setting is saved from a listener added %s ours',
    async (when) => {
      const listen = (window) => window.on('session-end', () => void settings.set('n', 2));
      if (when === 'before')
        app.prependOnceListener('browser-window-created', (_, window) => listen(window));
      const cache = await open(options);
      const settings = await openSettings(cache, { defaults: { n: 0 } });
      const window = new BrowserWindow();
      if (when === 'after') listen(window);
      window.emit('session-end', {});
      expect(valuesIn(cache.path)).toEqual({ settings: { n: 2 } });
    },
  );

  test.each([0, 1, 2, 3, 5, 8, 13, 21])(
    'each call counts once if the process goes on, %i tasks into an earlier save',
    async (tasks) => {
      const logger = testLogger();
      const cache = await open({ ...options, logger });
      const settings = await openSettings(cache, { defaults: { n: 0 } });
      await cache.put('gone', 1);
      const calls = [cache.update('n', increment), cache.flush()];
      const windows = [new BrowserWindow(), new BrowserWindow()];
      for (const window of windows) {
        window.on('session-end', () => {
          calls.push(cache.update('n', increment), cache.remove('gone'));
          calls.push(settings.update(({ n }) => ({ n: n + 1 })));
        });
      }
      for (let count = 0; count < tasks; count++) await nextTask();
      windows[0].emit('session-end', {});
      expect(valuesIn(cache.path)).toEqual({ n: 2, settings: { n: 1 } });
      // Promise callbacks may or may not run between two windows' events.
      for (let count = 0; count < (tasks % 3) * 20; count++) await undefined;
      windows[1].emit('session-end', {});
      expect(valuesIn(cache.path)).toEqual({ n: 3, settings: { n: 2 } });

      await Promise.all(calls);
      await cache.flush();
      expect(valuesIn(cache.path)).toEqual({ n: 3, settings: { n: 2 } });
      expect(settings.value).toEqual({ n: 2 });
      expect(await cache.get('n')).toBe(3);
      expect(logger.messages).toEqual([]);
    },
  );
});

test('a BaseWindow is found by its page, although nothing has been written', async () => {
  const cache = await open();
  pretendWindows();
  const window = new BaseWindow();
  app.emit('web-contents-created');
  window.on('session-end', () => void cache.put('n', 1));
  await nextTask();
  window.emit('session-end', {});
  expect(valuesIn(cache.path)).toEqual({ n: 1 });
});
