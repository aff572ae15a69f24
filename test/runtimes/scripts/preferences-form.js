// A React form, bound as the manual says.
import { createElement as h, StrictMode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { openSettings } from 'typed-cache-json/core';
import { useSetting } from 'typed-cache-json/react';

function Form({ settings }) {
  const [name, setName] = useSetting(settings, 'profile.name');
  const [volume, setVolume] = useSetting(settings, 'volume');
  const [error, setError] = useState('');
  const report = (saving) => saving.catch(({ code }) => setError(code));
  return h(
    'form',
    null,
    h('input', { id: 'name', value: name, onChange: (e) => report(setName(e.target.value)) }),
    h('input', {
      id: 'volume',
      type: 'range',
      value: volume,
      onChange: (e) => report(setVolume(e.target.valueAsNumber)),
    }),
    h('output', null, error),
  );
}

/** Shows the form. Tests reach `cache`, `settings` and every value that was `shown`. */
export async function showForm(cache) {
  const defaults = { profile: { name: 'Ann Lee' }, volume: 0 };
  const settings = await openSettings(cache, { defaults });
  const shown = [];
  settings.subscribe((value) => shown.push(value));
  Object.assign(globalThis, { cache, settings, shown });
  const root = createRoot(document.body.appendChild(document.createElement('div')));
  root.render(h(StrictMode, null, h(Form, { settings })));
}
