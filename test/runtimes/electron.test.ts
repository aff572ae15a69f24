// The renderer entry in real Chromium, under the example's strict CSP, talking to the example's main
// script in a real Node process. Electron itself, between the two, is a stand-in.

import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { installExample, startExample } from '../platforms/electron/support/example.js';
import { readJson, tempFolder } from '../support/index.js';
import { launchChromium } from './support/chromium.js';

const app = installExample();
const browser = await launchChromium();
afterAll(async () => {
  await browser.close();
  fs.rmSync(app, { recursive: true, force: true, maxRetries: 5 });
});

async function start(userData = tempFolder()) {
  const file = path.join(userData, 'cache.json');
  const settingsFile = path.join(userData, 'settings.json');
  const secretsFile = path.join(userData, 'secrets.json');
  const example = await startExample(app, browser, userData);
  return { ...example, userData, file, settingsFile, secretsFile };
}

const status = (page, text) => page.getByRole('status').getByText(text).waitFor();
const press = (page, name) => page.getByRole('button', { name }).click();

/** Loads the whole renderer entry as the page's `lib`, through a script that the CSP allows. */
async function loadEntry(page) {
  const stdin = { contents: "export * from 'typed-cache-json/electron/renderer'", resolveDir: app };
  buildSync({ stdin, bundle: true, globalName: 'lib', outfile: path.join(app, 'lib.js') });
  await page.addScriptTag({ url: 'lib.js' });
}

test('a change reaches the file, the main process and the other window, and outlives a restart', async () => {
  const { page, openAnother, themes, usesGpu, problems, quit, userData, settingsFile } =
    await start();
  const other = await openAnother();
  await page.getByLabel('Dark').check();
  await status(page, 'Saved');
  expect(readJson(settingsFile)).toEqual({ theme: 'dark' });
  expect(themes).toEqual(['system', 'dark']);
  await other.waitForSelector('[data-theme=dark]');
  await other.getByLabel('Text size').fill('18');
  await page.getByText('18 px').waitFor();
  await other.getByLabel('Signature').pressSequentially('Ann Lee');
  await other.getByLabel('Hardware acceleration').uncheck();
  await expect.poll(() => page.getByLabel('Hardware acceleration').isChecked()).toBe(false);
  expect([problems, usesGpu]).toEqual([[], true]);
  await quit();

  const { page: again, ...restarted } = await start(userData);
  expect(restarted.usesGpu).toBe(false);
  expect(await again.getByLabel('Signature').inputValue()).toBe('Ann Lee');
  expect(await again.getByLabel('Dark').isChecked()).toBe(true);
  expect(await again.getByLabel('Text size').inputValue()).toBe('18');
  await press(again, 'Restore defaults');
  await again.waitForSelector('[data-theme=system]');
});

test("the saved theme is there when the page's script has run", async () => {
  const { page } = await start();
  await page.getByLabel('Dark').check();
  await status(page, 'Saved');
  await page.addInitScript(() =>
    addEventListener('DOMContentLoaded', () => {
      window.firstTheme = document.documentElement.dataset.theme;
    }),
  );
  await page.reload();
  expect(await page.evaluate(() => window.firstTheme)).toBe('dark');
});

test("a preload script has the settings before the page's document, and follows them", async () => {
  const { page, problems } = await start();
  await page.getByLabel('Dark').check();
  await status(page, 'Saved');
  const contents = `
    import { openStoreSync } from 'typed-cache-json/electron/preload';
    window.early = openStoreSync({ settings: { defaults: { theme: 'system', textSize: 14 } } }).settings;
    window.atFirst = { theme: early.get('theme'), hasBody: !!document.body };`;
  const options = { bundle: true, write: false, format: 'cjs', external: ['electron'] };
  const [{ text }] = buildSync({ ...options, stdin: { contents, resolveDir: app } }).outputFiles;
  await page.addInitScript(`((require) => {${text}})(sandboxRequire)`);
  await page.reload();
  expect(await page.evaluate(() => window.atFirst)).toEqual({ theme: 'dark', hasBody: false });
  await page.getByLabel('Text size').fill('18');
  await expect.poll(() => page.evaluate(() => early.get('textSize'))).toBe(18);
  expect(problems).toEqual([]);
});

test("an edit of the settings' file shows in the window, whose next change keeps the comments", async () => {
  const { page, pathOpenedBy, problems } = await start();
  const file = await pathOpenedBy('Edit settings');
  await expect.poll(() => fs.existsSync(file)).toBe(true);
  fs.writeFileSync(file, '{\n  // For the evening.\n  "theme": "dark" // or "light"\n}\n');
  await page.waitForSelector('[data-theme=dark]');
  await page.getByLabel('Text size').fill('18');
  await status(page, 'Saved');
  expect(fs.readFileSync(file, 'utf8')).toBe(
    '{\n  // For the evening.\n  "theme": "dark", // or "light"\n  "textSize": 18\n}\n',
  );
  expect(problems).toEqual([]);
});

test('a typo in the file shows as a banner, also in a new window, until it is put right', async () => {
  const { page, pathOpenedBy, openAnother, problems } = await start();
  const file = await pathOpenedBy('Edit settings');
  await expect.poll(() => fs.existsSync(file)).toBe(true);
  fs.writeFileSync(
    file,
    '{\n  "signature": "C:\\Users",\n  "textSize": 99,\n  "Theme": "dark"\n}\n',
  );
  const banner = (each) => each.getByRole('alert').getByRole('listitem').allTextContents();
  await expect
    .poll(() => banner(page))
    .toEqual([
      expect.stringMatching(/^Line 2: "signature" has a single backslash/),
      '"Theme" is not a setting. It is spelt "theme".',
      expect.stringMatching(/^"textSize" has a value/),
    ]);
  expect(await banner(await openAnother())).toHaveLength(3);
  await press(page, 'Restore defaults');
  await page.getByRole('alert').waitFor({ state: 'hidden' });
  expect(problems.filter((logged) => !logged.includes('use defaults for'))).toEqual([]);
});

test('the token is saved encrypted, and no page is sent it', async () => {
  const { page, traffic, secretsFile } = await start();
  await press(page, 'Log in');
  await status(page, 'Logged in');
  const { token } = readJson(secretsFile).entries;
  expect(token.tags).toEqual(['session']);
  expect(fs.readFileSync(secretsFile, 'utf8')).not.toContain('demo-token');

  await loadEntry(page);
  const keys = await page.evaluate(() => lib.openStoreSync().cache.keys());
  expect(keys).toEqual(['account']);
  expect(traffic.join()).toContain('demo@example.com');
  expect(traffic.join()).not.toContain('demo-token');
});

test('logging out clears the account and the token from every window and file, and keeps settings', async () => {
  const { page, openAnother, problems, file, secretsFile } = await start();
  await page.getByLabel('Notifications').uncheck();
  await press(page, 'Log in');
  await status(page, 'Logged in');
  expect(fs.readFileSync(file, 'utf8')).toContain('demo@example.com');
  await page.reload();
  await page.getByText('Demo account').waitFor();
  expect(Object.keys(readJson(secretsFile).entries)).toEqual(['token']);

  const other = await openAnother();
  await press(other, 'Log out');
  await status(other, 'Logged out');
  await page.getByText('Not logged in').waitFor();
  for (const name of [file, `${file}.bak`, secretsFile, `${secretsFile}.bak`]) {
    expect(Object.keys(readJson(name).entries)).toEqual([]);
  }
  expect(await page.getByLabel('Notifications').isChecked()).toBe(false);
  expect(problems).toEqual([]);
});

test('two pages lose no update', async () => {
  const { page, openAnother, file } = await start();
  const count = async (each) => {
    await loadEntry(each);
    await each.evaluate(async () => {
      const { cache } = lib.openStoreSync();
      await Promise.all(Array.from({ length: 20 }, () => cache.update('n', (n = 0) => n + 1)));
    });
  };
  await Promise.all([page, await openAnother()].map(count));
  expect(readJson(file).entries.n.payload).toBe(40);
});

test('a failed save keeps its code, and the page shows the saved value again', async () => {
  const { page, file, settingsFile } = await start();
  await expect.poll(() => fs.existsSync(settingsFile)).toBe(true);
  for (const name of [file, settingsFile]) fs.mkdirSync(`${name}.tmp`);
  await page.getByLabel('Dark').click();
  await status(page, /Not saved.*_FAILED/);
  expect(await page.getByLabel('System').isChecked()).toBe(true);
  await loadEntry(page);
  const error = await page.evaluate(async () => {
    const { error } = await lib.openStoreSync().cache.safe.put('a', 1);
    return { isOurs: error instanceof lib.CacheError, code: error.code };
  });
  expect(error).toEqual({ isOurs: true, code: expect.stringMatching(/^(READ|WRITE)_FAILED$/) });
});

test('the policy is in force, and another page in the window is kept out', async () => {
  const { page, problems } = await start();
  await page.addScriptTag({ content: 'window.ranInline = true' }).catch(() => {});
  expect(await page.evaluate(() => window.ranInline)).toBeUndefined();
  await expect.poll(() => problems.join()).toContain('Content Security Policy');

  const copy = path.join(app, 'copy.html');
  fs.copyFileSync(path.join(app, 'index.html'), copy);
  await page.goto(pathToFileURL(copy).href);
  await status(page, /Only the main frame of the page/);
});
