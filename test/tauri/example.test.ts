// examples/tauri as a user meets it: the keyboard, the close button, a crash and a restart.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test, vi } from 'vitest';
import { run } from '../runtimes/support/tools.js';
import { eventually, readJson } from '../support/index.js';
import { appData, startExample, useDesktop } from './support/app.js';

useDesktop();

const shown = (page) =>
  page.evaluate(() => ({
    notes: [...document.querySelectorAll('li')].map((item) => item.firstChild.textContent),
    theme: document.body.dataset.theme,
    draft: document.getElementById('draft').value,
    error: document.getElementById('error').textContent,
  }));

const shows = (page, expected) =>
  eventually(async () => expect(await shown(page)).toMatchObject({ error: '', ...expected }));

const click = (page, selector) =>
  page.evaluate((selector) => document.querySelector(selector).click(), selector);

const ourFiles = () =>
  fs
    .readdirSync(appData)
    .filter((name) => name.includes('.json'))
    .sort();
const entriesIn = (name) => readJson(path.join(appData, name)).entries;

async function closeBoth(app) {
  await app.second.requestClose();
  await app.main.requestClose();
  expect(await app.exited).toEqual([0, null]);
  await app.kill();
}

test('two windows share notes and a setting, and a restart finds them', async () => {
  const app = await startExample();
  const notes = ['Buy milk', '<b>Call Ana</b> at 5'];
  await app.main.type(`${notes[0]}\r`);
  await shows(app.second, { notes: [notes[0]] });
  await app.second.type(`${notes[1]}\r`);
  await click(app.second, '#dark');
  await shows(app.main, { notes, theme: 'dark' });
  await app.main.type('Water the pl');
  await shows(app.main, { draft: 'Water the pl' });
  if (process.env.TAURI_SCREENSHOT) await run('scrot', ['-o', process.env.TAURI_SCREENSHOT]);

  await closeBoth(app);
  expect(ourFiles()).toEqual(['cache.json', 'cache.json.bak', 'drafts.json', 'drafts.json.bak']);
  expect(entriesIn('cache.json').notes.payload.map(({ text }) => text)).toEqual(notes);
  expect(fs.statSync(path.join(appData, 'cache.json.bak')).mode & 0o777).toBe(0o600);

  const again = await startExample();
  await shows(again.second, { notes, theme: 'dark' });
  await click(again.second, 'li button');
  await shows(again.main, { notes: [notes[1]] });
});

test('closing a window saves its delayed writes', async () => {
  const app = await startExample();
  for (const label of ['main', 'second']) {
    await app[label].type(`left in ${label}`);
    await shows(app[label], { draft: `left in ${label}` });
  }
  expect(ourFiles()).toEqual([]);
  await closeBoth(app);

  const again = await startExample();
  for (const label of ['main', 'second']) await shows(again[label], { draft: `left in ${label}` });
});

test('a note that is only in the journal outlasts a kill', async () => {
  const app = await startExample();
  const notes = ['first', 'second', 'third'];
  for (const [index, note] of notes.entries()) {
    await app.main.type(`${note}\r`);
    await shows(app.second, { notes: notes.slice(0, index + 1) });
  }
  await app.kill();
  const textOf = (name) => fs.readFileSync(path.join(appData, name), 'utf8');
  expect(textOf('cache.json.journal')).toContain('third');
  expect(textOf('cache.json')).not.toContain('third');

  await shows((await startExample()).main, { notes });
});

test('a window destroyed while it holds the lock frees it', async () => {
  const { main, second } = await startExample();
  const file = path.join(appData, 'cache.json');
  await second.evaluate((file) => fileSystem.lock(file, 60_000, 0).then(() => {}), file);
  const put = (lockTimeout) =>
    main.evaluate(async (lockTimeout) => {
      const own = await openCache({ lockTimeout });
      return own.put('key', 1).then(
        () => 'saved',
        ({ code }) => code,
      );
    }, lockTimeout);
  expect(await put(50)).toBe('LOCK_TIMEOUT');
  void second.evaluate(() => appWindow.destroy());
  expect(await put('1m')).toBe('saved');
});

test("an editor's change shows when the window gets the focus", async () => {
  const { main, second } = await startExample();
  await main.type('typo\r');
  await shows(second, { notes: ['typo'] });
  await main.evaluate(async () => (await openCache()).flush());
  const file = path.join(appData, 'cache.json');
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('typo', 'type'));
  await second.type('');
  await shows(second, { notes: ['type'] });
});

test('minimising a window saves its delayed writes, and delays no more', async () => {
  const { main } = await startExample();
  await main.type('unsent');
  await shows(main, { draft: 'unsent' });
  expect(ourFiles()).toEqual([]);
  await run('xdotool', ['getactivewindow', 'windowminimize']);
  // Sooner than the example's delay of a minute.
  await vi.waitFor(() => expect(entriesIn('drafts.json').main.payload).toBe('unsent'), 30_000);
  await main.evaluate(async () => {
    await (await openCache({ fileName: 'drafts', writeDelay: '1h' })).put('later', 1);
  });
  await eventually(() => expect(entriesIn('drafts.json').later.payload).toBe(1));
});
