import { describe, expect, test } from 'vitest';
import { openSettings } from '../../../src/index.js';
import { serveCache } from '../../../src/platforms/electron/main/serve.js';
import { fileCache, memoryCache, testClock } from '../../support/index.js';
import { BrowserWindow, Frame, WebContents } from './support/electron.js';
import { APP_URL, loadPage, nextTask, openWindow, windowCache } from './support/windows.js';

const denied = { code: 'ACCESS_DENIED' };
const isLetIn = (contents, frame) =>
  loadPage(contents, frame)
    .connect()
    .then(
      () => true,
      (error) => (error.code === denied.code ? false : error),
    );

describe('the sender', () => {
  test('must be a window that was served, and its main frame', async () => {
    const { contents } = openWindow(memoryCache());
    const other = new WebContents();
    other.navigate(APP_URL);
    expect(await isLetIn(other)).toBe(false);
    expect(await isLetIn(contents, new Frame(APP_URL))).toBe(false);
    expect(await isLetIn(contents)).toBe(true);
  });

  test.each([
    ['app://notes/index.html', 'app://notes/other.html?a#b', true],
    ['app://notes/index.html', 'app://other/index.html', false],
    ['https://notes.example/', 'https://notes.example/inbox', true],
    ['https://notes.example/', 'https://notes.example.test/', false],
    ['https://notes.example/', 'http://notes.example/', false],
    ['http://localhost:5173/', 'http://localhost:8080/', false],
    ['file:///app/index.html', 'file:///app/index.html?a#/inbox', true],
    ['file:///app/index.html', 'file:///downloads/dropped.html', false],
    ['file:///app/index.html', 'about:blank', false],
    ['data:text/html,a', 'data:text/html,b', false],
  ])('that went from %s to %s is let in: %s', async (first, second, expected) => {
    const contents = new WebContents();
    serveCache(memoryCache(), contents);
    contents.navigate(first);
    contents.navigate(second);
    expect(await isLetIn(contents)).toBe(expected);
    contents.navigate(first);
    expect(await isLetIn(contents)).toBe(true);
  });

  test('is not the end of a redirect, nor a page sandboxed out of its origin', async () => {
    const contents = new WebContents();
    serveCache(memoryCache(), contents);
    contents.emit('did-start-navigation', { url: 'https://login.example/', isMainFrame: false });
    contents.navigate('https://notes.example/', { redirectTo: 'https://login.example/' });
    expect(await isLetIn(contents)).toBe(false);
    contents.navigate('https://notes.example/upload', { origin: 'null' });
    expect(await isLetIn(contents)).toBe(false);
    contents.navigate('https://notes.example/');
    expect(await isLetIn(contents)).toBe(true);
  });

  test.each([
    [undefined, [true, false]],
    ['app://notes', [false, true]],
  ])('follows url %s in a window that shows a page already', async (url, expected) => {
    const contents = new WebContents();
    contents.navigate('file:///app/splash.html');
    serveCache(memoryCache(), contents, { url });
    const atFirst = await isLetIn(contents);
    contents.navigate(APP_URL);
    expect([atFirst, await isLetIn(contents)]).toEqual(expected);
  });

  test.each([
    ['/PROGRA~1/index.html', 'file:///PROGRA%7E1/index.html', true],
    ['/notes [beta]/index.html', 'file:///notes%20%5bbeta%5D/index.html', true],
    ['/100%/é.html', 'file:///100%/é.html', true],
    ['/app/index.html', 'file:///app%2Findex.html', false],
    ['/%7E/index.html', 'file:///%7E/index.html', false],
  ])('that loadFile has sent to %s is the url %s: %s', async (file, url, expected) => {
    const window = new BrowserWindow({});
    serveCache(memoryCache(), window.webContents, { url });
    await window.loadFile(file);
    expect(await isLetIn(window.webContents)).toBe(expected);
  });

  test.each([
    ['file:///app/index.html', undefined, true],
    ['https://notes.example/inbox', undefined, true],
    ['https://login.example/', undefined, true],
    ['https://login.example/', 'null', false],
    ['https://login.example/', 'https://notes.example', false],
    ['https://other.example/', undefined, false],
    ['file:///app/other.html', undefined, false],
  ])('at %s with origin %s is in a list of urls: %s', async (page, origin, expected) => {
    const contents = new WebContents();
    const url = ['file:///app/index.html', 'https://notes.example', 'https://login.example'];
    serveCache(memoryCache(), contents, { url });
    contents.navigate(page, { origin });
    expect(await isLetIn(contents)).toBe(expected);
  });

  test.each([true, false])('loses access on leaving (same frame: %s)', async (keepsFrame) => {
    const main = memoryCache();
    const window = openWindow(main);
    const cache = await window.connect();
    const writing = cache.put('a', 1);
    window.contents.navigate('https://other.example/', { keepsFrame });
    await expect(writing).rejects.toMatchObject(denied);
    expect(await main.keys()).toEqual([]);
  });

  test('that has left is not sent the answer to an earlier call, nor any change', async () => {
    const main = await fileCache();
    const window = openWindow(main);
    const cache = await window.connect();
    const saved = main.put('a', 'secret');
    void cache.get('a');
    await nextTask();
    window.contents.navigate('https://other.example/', { keepsFrame: true });
    const next = loadPage(window.contents);
    await saved;
    await main.put('a', 'another');
    expect(next.heard).toEqual([]);
  });

  test('is told how its calls ended when it changes its path, and must connect again', async () => {
    const main = await fileCache();
    const window = openWindow(main, { url: 'file:///app/index.html' });
    window.contents.navigate('file:///app/index.html');
    const page = loadPage(window.contents);
    const cache = await page.connect();
    const calls = [cache.put('a', 1), cache.get('a')];
    await nextTask();
    // As `history.pushState` does: the same page, and no `did-navigate`.
    const { place } = window.contents.mainFrame;
    place.url = 'file:///inbox';
    expect(await Promise.all(calls)).toEqual([undefined, 1]);
    await expect(cache.get('a')).rejects.toMatchObject(denied);
    place.url = 'file:///app/index.html';
    await expect(cache.get('a')).rejects.toThrow('connectCache again');
    expect(await (await page.connect()).get('a')).toBe(1);
  });

  test('loses access when serving stops, and is still answered what it had asked', async () => {
    const main = await fileCache();
    const window = openWindow(main);
    const cache = await window.connect();
    const earlier = cache.put('a', 1);
    await nextTask();
    window.stop();
    await expect(cache.put('b', 1)).rejects.toMatchObject(denied);
    await Promise.all([cache.close(), earlier]);
    expect(await main.keys()).toEqual(['a']);
    expect(window.listeners.size).toBe(0);
  });
});

describe('a window on a namespace', () => {
  async function setUp() {
    const main = memoryCache();
    for (const view of [main, main.namespace('ui-private')]) {
      await view.put('hidden', 'hidden', { tags: ['t'] });
    }
    const window = openWindow(main.namespace('ui'));
    return { main, window, cache: await window.connect() };
  }

  test('reads, lists and removes nothing outside it', async () => {
    const { main, window, cache } = await setUp();
    await cache.namespace('inner').put('a', 1, { tags: ['t'] });
    expect(await main.namespace('ui', 'inner').get('a')).toBe(1);
    expect(await cache.get('hidden')).toBeUndefined();
    expect((await cache.stats()).size).toBe(1);
    expect(await cache.invalidateByTag('t')).toBe(1);
    await cache.clear();
    expect((await main.stats()).size).toBe(2);
    expect(window.heard.join()).not.toContain('hidden');
  });

  test('hears nothing from outside it', async () => {
    const { main, window, cache } = await setUp();
    const count = window.heard.length;
    await main.put('hidden', 2);
    await main.remove('hidden');
    await main.namespace('ui-private').invalidateByTag('t');
    expect(window.heard).toHaveLength(count);

    await main.put('hidden', 3);
    await cache.put('a', 1);
    const values = [];
    cache.watch('a', (value) => values.push(value));
    await main.clear();
    await cache.flush();
    expect(values).toEqual([undefined]);
    expect(window.heard.join()).not.toContain('hidden');
  });
});

describe('a read-only window', () => {
  test('is refused every write', async () => {
    const main = memoryCache();
    await main.put('a', 1, { tags: ['t'] });
    const cache = await windowCache(main, { readOnly: true });
    const settings = await openSettings(cache, { defaults: { zoom: 1 } });
    const writes = await Promise.allSettled([
      cache.put('a', 2),
      cache.update('a', () => 2),
      cache.remove('a'),
      cache.invalidateByTag('t'),
      cache.purgeExpired(),
      cache.clear(),
      settings.set({ zoom: 2 }),
    ]);
    expect(writes.map(({ reason }) => reason?.code)).toEqual(writes.map(() => denied.code));
    expect(await main.getAll()).toEqual(new Map([['a', 1]]));
  });

  test('opens settings of an older version, and leaves them as they are', async () => {
    const main = memoryCache();
    await main.put('settings', { size: 2 });
    const settings = await openSettings(await windowCache(main, { readOnly: true }), {
      defaults: { zoom: 1 },
      migrations: { 1: ({ size }) => ({ zoom: size }) },
    });
    expect(settings.value).toEqual({ zoom: 2 });
    expect(await main.get('settings')).toEqual({ size: 2 });
  });

  test('follows settings, and closes after meeting an expired entry, which stays', async () => {
    const clock = testClock();
    const main = memoryCache({ clock });
    const owned = await openSettings(main, { defaults: { zoom: 1 } });
    await owned.set({ zoom: 2 });
    await main.put('old', 1, { ttl: 0 });
    const cache = await openWindow(main, { readOnly: true }).connect({ clock });
    const settings = await openSettings(cache, { defaults: { zoom: 1 } });
    expect(settings.get('zoom')).toBe(2);
    await owned.set({ zoom: 3 });
    expect(await cache.get('old')).toBeUndefined();
    expect(settings.get('zoom')).toBe(3);
    await cache.close();
    expect(await main.get('old', { allowExpired: true })).toBe(1);
  });
});

describe('no listener is left', () => {
  function watchedCache() {
    const watchers = new Set();
    const countWatchers = (backend) => {
      const watch = backend.watch.bind(backend);
      backend.watch = (listener) => {
        const stop = watch(listener);
        watchers.add(stop);
        return () => watchers.delete(stop) && stop();
      };
      return backend;
    };
    return { main: memoryCache({ decorators: [countWatchers] }), watchers };
  }

  test.each([
    ['is destroyed', ({ contents }) => contents.destroy(), true],
    ['is no longer served', ({ stop }) => stop(), true],
    ['reloads', ({ contents }) => contents.navigate(APP_URL), false],
    ['crashes', ({ contents }) => contents.emit('render-process-gone'), false],
    ['closes its cache', (_window, cache) => cache.close(), false],
  ])('when a window %s', async (_name, end, isFinal) => {
    const { main, watchers } = watchedCache();
    const window = openWindow(main);
    const cache = await window.connect();
    expect(watchers.size).toBe(1);
    await end(window, cache);
    expect(watchers.size).toBe(0);
    expect(window.contents.handlers.size === 0).toBe(isFinal);
    expect(window.contents.eventNames().length === 0).toBe(isFinal);
  });

  test('beyond a bound, when a page connects without end', async () => {
    const window = openWindow(memoryCache());
    const [first] = await Promise.all(Array.from({ length: 100 }, () => window.connect()));
    await expect(window.connect()).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
    await first.close();
    await window.connect();
  });
});

test('serveCache refuses what would serve the wrong thing', async () => {
  const main = memoryCache();
  const { contents } = openWindow(main);
  const gone = new WebContents();
  gone.destroy();
  for (const args of [
    [main, contents],
    [main, gone],
    [main, { webContents: contents }],
    [{}, new WebContents()],
    [main, new WebContents(), { readonly: true }],
    [main, new WebContents(), { readOnly: 'yes' }],
    [main, new WebContents(), { url: 'index.html' }],
    [main, new WebContents(), { url: [] }],
    [main, new WebContents(), { url: [APP_URL, 'index.html'] }],
  ]) {
    expect(() => serveCache(...args)).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
  }
  expect(await isLetIn(contents)).toBe(true);
});
