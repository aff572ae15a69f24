// What the page adapters do about a browser's features and events. test/browsers has the real ones.
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { openCache } from '../../src/platforms/browser/index.js';

afterEach(() => vi.unstubAllGlobals());

test.each([
  ['needs a page served over HTTPS', { isSecureContext: false, navigator: {} }],
  ['has no origin private file system', { isSecureContext: true, navigator: { storage: {} } }],
  [
    'has no createWritable',
    { navigator: { storage: { getDirectory() {} } }, FileSystemFileHandle: class {} },
  ],
])('opening is refused where the browser %s', async (cause, globals) => {
  for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value);
  const error = await openCache().catch((error) => error);
  expect(error).toMatchObject({ code: 'READ_FAILED', message: expect.stringContaining(cause) });
  expect(error.message.includes('HTTPS')).toBe(cause.includes('HTTPS'));
});

describe('the background', () => {
  let page = {};
  const flush = vi.fn();

  beforeEach(async () => {
    vi.stubGlobal('window', new EventTarget());
    vi.stubGlobal('document', Object.assign(new EventTarget(), { visibilityState: 'visible' }));
    flush.mockClear();
    vi.resetModules();
    page = await import('../../src/platforms/shared/page.js');
  });

  function send(target, type) {
    window.event = new Event(type);
    target.dispatchEvent(window.event);
    window.event = undefined;
  }

  test.each([
    ['document', 'pause', 'resume'],
    ['window', 'pagehide', 'pageshow'],
  ])(
    "begins with the %s's %s, even for an earlier listener, and ends with %s",
    (name, go, back) => {
      const target = globalThis[name];
      const seen = [];
      const look = () => seen.push(page.isPageSuspended());
      target.addEventListener(go, look, true);
      const stop = page.onPageSuspend(flush);
      look();
      send(target, go);
      look();
      stop();
      send(target, back);
      look();
      expect(seen).toEqual([false, true, true, false]);
      expect(flush).toHaveBeenCalledOnce();
    },
  );

  test('lasts while the page is hidden', () => {
    page.onPageSuspend(flush);
    for (const state of ['hidden', 'visible']) {
      document.visibilityState = state;
      expect(page.isPageSuspended()).toBe(state === 'hidden');
      send(document, 'visibilitychange');
    }
    expect(flush).toHaveBeenCalledOnce();
  });

  test.each([
    ["Cordova's pause, which has no target", null, true],
    ["a video's pause", {}, false],
  ])('on %s', (_name, target, isSuspended) => {
    const listeners = [];
    document.addEventListener = (type, listener) => type === 'pause' && listeners.push(listener);
    page.onPageSuspend(flush);
    for (const listener of listeners) listener({ type: 'pause', target });
    expect([page.isPageSuspended(), flush.mock.calls.length > 0]).toEqual([
      isSuspended,
      isSuspended,
    ]);
  });
});
