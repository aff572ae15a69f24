// A window's changes beside another writer that never pauses.

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { nodeFileSystem, openSettings, withEncryption } from '../../src/index.js';
import { openWindow } from '../platforms/electron/support/windows.js';
import { memoryCache, readJson, spiedCache, tempFile } from '../support/index.js';
import { holdingWrites, nextTask } from './support.js';

const schema = z
  .object({
    theme: z.string(),
    count: z.number(),
    min: z.number(),
    max: z.number(),
    window: z.object({ x: z.number(), isFull: z.boolean() }),
  })
  .refine(({ min, max }) => min <= max);
const defaults = { theme: 'light', count: 0, min: 0, max: 9, window: { x: 0, isFull: false } };
const options = { schema, defaults };

/** The writer makes a change during each commit, up to a number that no call should wait for. */
async function besideBusyWriter(isInWindow) {
  const file = tempFile();
  let [move, x] = [undefined, 0];
  const write = async (...args) => {
    move?.();
    // The disk is slower than messages are.
    for (let task = 0; task < 10; task++) await nextTask();
    return nodeFileSystem.write(...args);
  };
  const { cache, spy } = spiedCache(file, { write });
  const writer = await openSettings(
    isInWindow ? await openWindow(cache).connect() : cache,
    options,
  );
  await writer.set('theme', 'sepia');
  const { connect, contents } = openWindow(cache);
  const settings = await openSettings(await connect(), options);
  move = () => x < 60 && void writer.set('window.x', ++x).catch(() => {});
  move();
  const pause = () => {
    move = undefined;
  };
  onTestFinished(pause);
  while (x < 2) await nextTask();
  const stop = async () => {
    pause();
    await writer.close();
    await cache.flush();
  };
  return {
    settings,
    contents,
    spy,
    stop,
    saved: () => readJson(file).entries.settings.payload,
    lastX: () => x,
  };
}

const CHANGES = [
  ['set', (s) => s.set('theme', 'dark'), { theme: 'dark' }],
  ['reset', (s) => s.reset('theme'), { theme: undefined }],
  ['update', (s) => s.update((now) => ({ ...now, count: now.count + 1 })), { count: 1 }],
  ['set in the same object', (s) => s.set('window.isFull', true), { window: { isFull: true } }],
];

describe.each([
  ['the main process', false],
  ['another window', true],
])('while %s keeps writing', (_name, isInWindow) => {
  const expected = (change, x) => ({ theme: 'sepia', ...change, window: { ...change.window, x } });

  test.each(CHANGES)("a window's %s is saved within a few commits", async (_call, call, change) => {
    const { settings, spy, stop, saved, lastX } = await besideBusyWriter(isInWindow);
    const { commits } = spy;
    await call(settings);
    expect(spy.commits - commits).toBeLessThan(12);
    await stop();
    expect(saved()).toEqual(expected(change, lastX()));
  });

  test.each(CHANGES)("a window's %s is kept whenever it closes", async (_call, call, change) => {
    for (const tasks of [2, 20, 60, 120]) {
      const { settings, contents, stop, saved, lastX } = await besideBusyWriter(isInWindow);
      call(settings).catch(() => {});
      for (let task = 0; task < tasks; task++) await nextTask();
      contents.destroy();
      await stop();
      expect(saved(), `after ${tasks} tasks`).toEqual(expected(change, lastX()));
    }
  });

  test.each([
    ['changes nothing', 'sepia'],
    ['is invalid', 1],
  ])('a change that %s settles too', async (_kind, theme) => {
    const { settings, spy } = await besideBusyWriter(isInWindow);
    const { commits } = spy;
    await settings.set('theme', theme).catch(() => {});
    expect(spy.commits - commits).toBeLessThan(12);
  });
});

describe('a change that crosses one in the main process', () => {
  /** Makes both calls before either side has heard of the other's. */
  async function crossing(inMain, inWindow, isDeaf = false) {
    const held = [];
    const cache = memoryCache({ decorators: [holdingWrites(held)] });
    const { connect, contents } = openWindow(cache);
    const [main, page] = [
      await openSettings(cache, options),
      await openSettings(await connect(), options),
    ];
    if (isDeaf) contents.mainFrame.receive = () => {};
    const calls = [inMain(main), inWindow(page)].map((call) => call.catch(({ code }) => code));
    for (let round = 0; round < 40; round++) {
      for (let task = 0; task < 3; task++) await nextTask();
      held.shift()?.resolve();
    }
    return { value: main.value, outcome: isDeaf || (await calls[1]) };
  }

  test('needs no second message', async () => {
    const { value } = await crossing(
      (s) => s.set('count', 1),
      (s) => s.set('theme', 'dark'),
      true,
    );
    expect(value).toEqual({ ...defaults, count: 1, theme: 'dark' });
  });

  test('is refused if the two break a rule together', async () => {
    const result = await crossing(
      (s) => s.set('min', 8),
      (s) => s.set('max', 5),
    );
    expect(result).toEqual({ value: { ...defaults, min: 8 }, outcome: 'ENCODE_FAILED' });
  });

  test('runs its updater again, though that writes another setting', async () => {
    const { value } = await crossing(
      (s) => s.set('min', 3),
      (s) => s.update(({ min }) => ({ count: min })),
    );
    expect(value.count).toBe(3);
  });
});

test("a closed window's change brings back nothing that was removed meanwhile", async () => {
  const cache = memoryCache();
  const { connect, contents } = openWindow(cache);
  const main = await openSettings(cache, { defaults: {} });
  await main.set('user', { token: 'A' });
  const page = await openSettings(await connect(), { defaults: {} });
  contents.mainFrame.receive = () => {};
  await main.reset('user');
  void page.set('user.name', 'Ana');
  for (let task = 0; task < 3; task++) await nextTask();
  contents.destroy();
  await cache.flush();
  expect(main.value).toEqual({ user: { name: 'Ana' } });
});

describe("a closed window's change that crosses one in the main process", () => {
  const user = { token: 'A', visits: 1 };
  const inUser = (fields) => (s) => s.update((now) => ({ user: { ...now.user, ...fields } }));

  test.each([
    ['removes an object whole', (s) => s.set('user.key', 'B'), (s) => s.reset('user'), {}],
    [
      'does not make a removed object anew',
      (s) => s.reset('user'),
      (s) => s.reset('user.token'),
      {},
    ],
    [
      'is merged if it updates another field',
      inUser({ token: 'B' }),
      inUser({ visits: 2 }),
      { user: { token: 'B', visits: 2 } },
    ],
    [
      'gives way if it updates the same field',
      inUser({ visits: 5 }),
      inUser({ visits: 2 }),
      { user: { token: 'A', visits: 5 } },
    ],
    [
      'gives way if it updates a removed object',
      (s) => s.reset('user'),
      inUser({ name: 'Ana' }),
      {},
    ],
    [
      'is merged if both remove the same field',
      (s) => s.reset('user.token'),
      (s) => s.update(() => ({ user: { visits: 2 } })),
      { user: { visits: 2 } },
    ],
    [
      'is merged if both make the same object',
      (s) => s.set('panel.x', 1),
      (s) => s.update(() => ({ panel: { y: 2 } })),
      { user, panel: { x: 1, y: 2 } },
    ],
  ])('%s', async (_name, inMain, inWindow, value) => {
    const cache = memoryCache();
    const { connect, contents } = openWindow(cache);
    const main = await openSettings(cache, { defaults: {} });
    await main.set('user', user);
    const page = await openSettings(await connect(), { defaults: {} });
    contents.mainFrame.receive = () => {};
    await inMain(main);
    void inWindow(page);
    for (let task = 0; task < 3; task++) await nextTask();
    contents.destroy();
    await cache.flush();
    expect(main.value).toEqual(value);
  });
});

test('a change that was to be handed back is saved if its window closes before the answer', async () => {
  const held = [];
  const cache = memoryCache({ decorators: [holdingWrites(held)] });
  const { connect, contents } = openWindow(cache);
  const main = await openSettings(cache, options);
  const page = await openSettings(await connect(), options);
  const runTasks = async () => {
    for (let task = 0; task < 5; task++) await nextTask();
  };
  contents.mainFrame.receive = () => {};
  void main.set('min', 1);
  await runTasks();
  // These two share a commit, which the window's answer has to wait for.
  void main.set('min', 2);
  page.update(() => ({ count: 1 })).catch(() => {});
  await runTasks();
  held.shift().resolve();
  await runTasks();
  contents.destroy();
  while (held.length > 0) {
    held.shift().resolve();
    await runTasks();
  }
  expect(main.value).toEqual({ ...defaults, min: 2, count: 1 });
});

test('a window that encrypts sends no old value', async () => {
  const { connect, contents } = openWindow(memoryCache());
  const reverse = (text) => [...text].reverse().join('');
  const decorators = [withEncryption({ encrypt: reverse, decrypt: reverse })];
  const page = await openSettings(await connect({ decorators }), { defaults: {} });
  const invoked = vi.spyOn(contents, 'invoked');
  await page.set('token', 'secret');
  await page.set('token', 'other');
  const messages = invoked.mock.calls.map(([, , [text]]) => text);
  expect(messages.join()).toContain('terces');
  expect(messages.join()).not.toContain('secret');
});

test('windows that count up together lose no count', async () => {
  const cache = memoryCache();
  const pages = await Promise.all(
    [1, 2, 3, 4].map(async () => openSettings(await openWindow(cache).connect(), options)),
  );
  await Promise.all(
    pages.map(async (page) => {
      for (let round = 0; round < 5; round++)
        await page.update(({ count }) => ({ count: count + 1 }));
    }),
  );
  expect((await openSettings(cache, options)).get('count')).toBe(20);
});
