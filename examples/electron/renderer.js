import { openStoreSync } from 'typed-cache-json/electron/renderer';
import { prefs } from './prefs.js';

const form = document.querySelector('form');
const element = (id) => document.getElementById(id);

function showSettings({ theme, textSize, signature, notifications, gpu }) {
  document.documentElement.dataset.theme = theme;
  form.elements.theme.value = theme;
  form.elements.textSize.value = textSize;
  form.elements.notifications.checked = notifications;
  form.elements.gpu.checked = gpu;
  // Assigning would end an input method's composition, even with the same text.
  if (form.elements.signature.value !== signature) form.elements.signature.value = signature;
  element('size').textContent = `${textSize} px`;
  element('sample').style.fontSize = `${textSize}px`;
}

function showProblems(problems) {
  const items = problems.map(({ message, line }) => {
    const item = document.createElement('li');
    item.textContent = line ? `Line ${line}: ${message}` : message;
    return item;
  });
  document.querySelector('#problems ul').replaceChildren(...items);
  element('problems').hidden = problems.length === 0;
}

function showAccount(account) {
  element('account-name').textContent = account?.name ?? 'Not logged in';
  element('account-note').textContent = account?.email ?? 'Your settings stay on this device.';
  element('session').textContent = account ? 'Log out' : 'Log in';
  element('session').classList.toggle('leave', Boolean(account));
}

function showStatus(text, isError = false) {
  element('status').textContent = text;
  element('status').classList.toggle('error', isError);
}

async function start() {
  // Before anything is awaited, so that the first frame has the saved theme.
  const store = openStoreSync({ settings: prefs });
  const { settings } = store;
  showSettings(settings.value);
  settings.subscribe(showSettings);
  showProblems(settings.problems);
  settings.watchProblems(showProblems);

  const account = store.cache.ref('account');

  const save = async (work, done) => {
    try {
      await work;
      showStatus(done);
    } catch (error) {
      // The change has been taken back, and the form has heard of that.
      showStatus(`Not saved. ${error.message}`, true);
    }
  };
  const toggleSession = async () => {
    // The logout drops the token too, and keeps any fetch under way from bringing either back.
    if (await account.has()) await save(store.invalidateByTag('session'), 'Logged out');
    else await save(window.logIn(), 'Logged in');
  };

  form.addEventListener('input', ({ target }) => {
    const { name, type, checked, valueAsNumber, value } = target;
    const next = { checkbox: checked, range: valueAsNumber }[type] ?? value;
    save(settings.set(name, next), 'Saved');
  });
  form.addEventListener('submit', (event) => event.preventDefault());
  element('reset').addEventListener('click', () => save(settings.reset(), 'Defaults restored'));
  element('session').addEventListener('click', toggleSession);

  // Like `subscribe`, it fires for changes made in any window.
  account.watch(showAccount);
  showAccount(await account.get());
  form.inert = false;
}

start().catch((error) => showStatus(error.message, true));
