// Removes components while a Suspense fallback hides them, and prints how many still follow settings.

import { act, createElement, Suspense } from 'react';
import { createRoot } from 'react-dom/client';
import { createTypedCache, MemoryCacheBackend, openSettings } from 'typed-cache-json/core';
import { useSetting } from 'typed-cache-json/react';

globalThis.IS_REACT_ACT_ENVIRONMENT = true;
globalThis.window = { HTMLIFrameElement: class {} };

async function main() {
  const cache = createTypedCache({ backend: new MemoryCacheBackend() });
  const real = await openSettings(cache, { defaults: { theme: 'light' } });
  const subscriptions = new Set();
  const subscribe = (listener) => {
    const stop = real.subscribe(listener);
    subscriptions.add(stop);
    return () => {
      subscriptions.delete(stop);
      stop();
    };
  };
  const settings = { get: real.get, subscribe };

  let shown;
  const Theme = () => {
    [shown] = useSetting(settings, 'theme');
  };
  const Sibling = ({ isLoading }) => {
    if (isLoading) throw new Promise(() => {});
  };
  const page = (isLoading) => {
    const themes = Array.from({ length: 50 }, (_, key) => createElement(Theme, { key }));
    return createElement(
      Suspense,
      { fallback: null },
      themes,
      createElement(Sibling, { isLoading }),
    );
  };

  const root = createRoot({
    nodeType: 1,
    tagName: 'DIV',
    ownerDocument: null,
    addEventListener() {},
  });
  await act(async () => root.render(page(false)));
  await act(() => real.set('theme', 'dark'));
  const mounted = { shown, subscriptions: subscriptions.size };
  await act(async () => root.render(page(true)));
  await act(async () => root.render(null));
  console.log(JSON.stringify({ mounted, left: subscriptions.size }));
  // React's scheduler may keep a message port open.
  process.exit();
}

void main();
