import { getCurrentWindow } from '@tauri-apps/api/window';
import { openCache, openSettings } from 'typed-cache-json/tauri';

const appWindow = getCurrentWindow();
const [dark, draft, form, list] = ['dark', 'draft', 'form', 'notes'].map((id) =>
  document.getElementById(id),
);

window.addEventListener('unhandledrejection', ({ reason }) => {
  document.getElementById('error').textContent = reason.message ?? reason;
});

// Each window opens the files for itself, and `watch` shows it the other's changes.
const cache = await openCache({ watch: true, journal: true });
const settings = await openSettings(cache, { defaults: { theme: 'light' } });
// A draft changes with every key, so it is saved later, and at the latest when the window closes.
const drafts = await openCache({ fileName: 'drafts', writeDelay: '1m' });
await appWindow.onCloseRequested(() => Promise.all([drafts.close(), cache.close()]));

function showTheme({ theme }) {
  document.body.dataset.theme = theme;
  dark.checked = theme === 'dark';
}

function showNotes(notes = []) {
  list.replaceChildren(...notes.map(itemFor));
}

function itemFor({ id, text }) {
  const button = Object.assign(document.createElement('button'), { textContent: 'Delete' });
  button.onclick = () => cache.update('notes', (all = []) => all.filter((note) => note.id !== id));
  const item = document.createElement('li');
  item.append(text, button);
  return item;
}

dark.onchange = () => settings.set({ theme: dark.checked ? 'dark' : 'light' });
draft.oninput = () => drafts.put(appWindow.label, draft.value);
form.onsubmit = async (event) => {
  event.preventDefault();
  const note = { id: crypto.randomUUID(), text: draft.value };
  draft.value = '';
  // `update` is atomic across windows, so two that add at once both keep their note.
  await cache.update('notes', (all = []) => [...all, note]);
  await drafts.put(appWindow.label, draft.value);
};

settings.subscribe(showTheme);
cache.watch('notes', showNotes);
showTheme(settings.value);
showNotes(await cache.get('notes'));
document.getElementById('path').textContent = cache.path;
draft.value = (await drafts.get(appWindow.label)) ?? '';
draft.disabled = false;
draft.focus();
