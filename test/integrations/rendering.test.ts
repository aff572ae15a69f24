// @vitest-environment happy-dom
// What only some frameworks have: hidden trees, hydration, and binding into an object.

import { Activity, act, createElement, memo, useLayoutEffect } from 'react';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createSSRApp, effectScope, h, ref } from 'vue';
import { renderToString as renderVue } from 'vue/server-renderer';
import { z } from 'zod';
import {
  createTypedCache,
  MemoryCacheBackend,
  openSettings,
  withEncryption,
} from '../../src/core.js';
import * as react from '../../src/integrations/react/index.js';
import { cacheRefStore, settingStore, settingsStore } from '../../src/integrations/svelte/index.js';
import * as vue from '../../src/integrations/vue/index.js';
import { entryOf } from '../../src/settings/entry-key.js';
import { container, settle, svelteComponent, typeInto } from './support/frameworks.js';

async function open(options) {
  const cache = createTypedCache({ backend: new MemoryCacheBackend(), ...options });
  const settings = await openSettings(cache, { defaults: { name: 'nobody', zoom: 1 } });
  return { cache, settings };
}

async function loggedIn(options) {
  const app = await open(options);
  await app.cache.put('me', 'Ana');
  await app.settings.set('name', 'Ana');
  return app;
}

const HOOKS = {
  useCacheRef: ({ cache }) => react.useCacheRef(cache.ref('me', { default: 'nobody' })).value,
  useSetting: ({ settings }) => react.useSetting(settings, 'name')[0],
  useSettings: ({ settings }) => react.useSettings(settings).name,
};

describe.each(Object.entries(HOOKS))("React's %s", (_name, useName) => {
  test.each([[[]], [[withEncryption({ encrypt: btoa, decrypt: atob })]]])(
    'shows no frame of the last user when an Activity is shown again (%#)',
    async (decorators) => {
      const [app, target, frames] = [await loggedIn({ decorators }), container(), []];
      const Name = memo(() => createElement('p', null, useName(app)));
      function App({ mode }) {
        useLayoutEffect(() => void frames.push(target.textContent));
        return createElement(Activity, { mode }, createElement(Name));
      }
      const root = createRoot(target);
      onTestFinished(() => act(() => root.unmount()));
      const show = (mode) => settle(() => root.render(createElement(App, { mode })));
      await show('visible');
      expect(target.textContent).toBe('Ana');
      await show('hidden');
      await settle(() => app.cache.clear());
      await show('visible');
      expect(frames.at(-1)).toBe('nobody');
    },
  );

  test('hydrates what a server rendered without the data, and then shows it', async () => {
    const [server, client, target] = [await open(), await loggedIn(), container()];
    client.cache.view().core.file = { isClientOnly: true };
    const App = ({ app }) => createElement('p', null, useName(app));
    target.innerHTML = renderToString(createElement(App, { app: server }));
    const onRecoverableError = vi.fn();
    await settle(() =>
      hydrateRoot(target, createElement(App, { app: client }), { onRecoverableError }),
    );
    expect([target.textContent, onRecoverableError.mock.calls]).toEqual(['Ana', []]);
  });
});

describe('Vue', () => {
  test('hydrates what a server rendered without the data, which keeps no listener', async () => {
    const [server, client, target] = [await open(), await loggedIn(), container()];
    client.cache.view().core.file = { isClientOnly: true };
    const appOf = ({ cache, settings }) =>
      createSSRApp({
        setup() {
          const { value } = vue.useCacheRef(cache.ref('me', { default: 'nobody' }));
          const [name, all] = [vue.useSetting(settings, 'name'), vue.useSettings(settings)];
          return () => h('p', `${value.value} ${name.value} ${all.value.name}`);
        },
      });
    target.innerHTML = await renderVue(appOf(server));
    expect([target.textContent, entryOf(server.settings).listeners.size]).toEqual([
      'nobody nobody nobody',
      0,
    ]);
    const warn = vi.spyOn(console, 'warn');
    await settle(() => appOf(client).mount(target));
    expect([target.textContent, warn.mock.calls]).toEqual(['Ana Ana Ana', []]);
  });

  test('useSetting follows a name in a ref, outside a component too', async () => {
    const [{ settings }, name, scope] = [await open(), ref('name'), effectScope()];
    const model = scope.run(() => vue.useSetting(settings, name));
    name.value = 'zoom';
    model.value++;
    expect([model.value, settings.value]).toEqual([2, { name: 'nobody', zoom: 2 }]);
    scope.stop();
    expect(entryOf(settings).listeners.size).toBe(0);
  });
});

test("Svelte binds an object's field, and shows the old value when one is refused", async () => {
  const logger = vi.fn();
  const cache = createTypedCache({ backend: new MemoryCacheBackend(), logger });
  const schema = z.object({ profile: z.object({ name: z.string().max(4) }) });
  const settings = await openSettings(cache, { schema, defaults: { profile: { name: 'Ann' } } });
  const start = svelteComponent(`<script>let { profile, all } = $props();</script>
    <input bind:value={$profile.name} />{$all.profile.name}`);
  const target = container();
  await settle(() =>
    start(target, { profile: settingStore(settings, 'profile'), all: settingsStore(settings) }),
  );
  const input = target.querySelector('input');
  await typeInto(input, 'Anna');
  await typeInto(input, 'Annabel');
  expect([input.value, target.textContent, logger.mock.calls.length]).toEqual(['Anna', 'Anna', 1]);
});

test("Svelte's edit of one field does not transform the others again", async () => {
  const cache = createTypedCache({ backend: new MemoryCacheBackend() });
  const job = z.object({ name: z.string(), ms: z.number().transform((seconds) => seconds * 1000) });
  const defaults = { job: { name: '', ms: 1 } };
  const settings = await openSettings(cache, { schema: z.object({ job }), defaults });
  const start = svelteComponent(`<script>let { job } = $props();</script>
    <input bind:value={$job.name} />`);
  const target = container();
  await settle(() => start(target, { job: settingStore(settings, 'job') }));
  await typeInto(target.querySelector('input'), 'Backup');
  expect(settings.get('job')).toEqual({ name: 'Backup', ms: 1000 });
});

test("each of Svelte's subscribers hears from the store of an app's own ref", async () => {
  const { cache } = await open();
  const store = cacheRefStore({ ...cache.ref('me') });
  const heard = [];
  const stops = [0, 1].map((index) => store.subscribe(({ value }) => (heard[index] = value)));
  await settle(() => cache.put('me', 'Ana'));
  expect(heard).toEqual(['Ana', 'Ana']);
  stops[1]();
  await settle(() => cache.put('me', 'Bo'));
  expect(heard).toEqual(['Bo', 'Ana']);
  stops[0]();
});
