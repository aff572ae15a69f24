// An Expo Router app with a store, exported for Android, iOS and the web. Its web builds run in
// Chromium. One of its routes is the app in docs/expo.md.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';
import { chromium } from 'playwright-core';
import { entries } from '../../scripts/entries.js';
import { findChromium } from '../runtimes/support/find-chromium.js';
import { node, root, universal } from './support/apps.js';

/** The entry points that need no Node module, which are those that Metro can bundle. */
const specifiers = entries
  .map(({ specifier }) => specifier)
  .filter((specifier) => !/(json|electron|preload)$/.test(specifier));
const out = fs.mkdtempSync(path.join(os.tmpdir(), 'typed-cache-universal-'));
let browser;

function writeSources() {
  const manual = fs.readFileSync(path.join(root, 'docs', 'expo.md'), 'utf8');
  fs.mkdirSync(path.join(universal, 'manual'), { recursive: true });
  for (const [, code, name] of manual.matchAll(/^```tsx? no-run\n(\/\/ (\w+\.tsx?)\n.*?)^```/gms)) {
    fs.writeFileSync(path.join(universal, 'manual', name), code);
  }
  const lines = [
    ...specifiers.map((name, index) => `import * as entry${index} from '${name}';`),
    'export const copies = {',
    ...specifiers.map((name, index) => `'${name}': [entry${index}, require('${name}')],`),
    '};',
  ];
  fs.writeFileSync(path.join(universal, 'copies.js'), lines.join('\n'));
}

function exportApp(output, platform) {
  const args = ['node_modules/expo/bin/cli', 'export', '--source-maps', '--platform', platform];
  // Metro keeps its cache in the temporary folder.
  const variables = {
    CI: '1',
    EXPO_OFFLINE: '1',
    EXPO_NO_TELEMETRY: '1',
    TMPDIR: fs.mkdtempSync(`${out}/metro-`),
  };
  return node(universal, [...args, '--output-dir', path.join(out, output)], {
    ...variables,
    WEB_OUTPUT: output,
  });
}

/** The package's files in a platform's bundle. */
function bundled(platform) {
  const folder = path.join(out, 'single', '_expo', 'static', 'js', platform);
  return fs
    .readdirSync(folder)
    .filter((name) => name.endsWith('.map'))
    .flatMap((name) => JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8')).sources)
    .flatMap((source) => /typed-cache-json\/(dist\/.*)/.exec(source)?.[1] ?? []);
}

/** Opens a route of a web build with empty storage. `problems` gathers the page's errors. */
async function visit(t, output, route = '/') {
  const server = http.createServer(({ url }, response) => {
    const names = [url, `${url}.html`, 'index.html'].map((name) => path.join(out, output, name));
    const file = names.find((name) => fs.statSync(name, { throwIfNoEntry: false })?.isFile());
    const type = file.endsWith('.js') ? 'javascript' : 'html';
    response.setHeader('Content-Type', `text/${type}; charset=utf-8`);
    response.end(fs.readFileSync(file));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const page = await browser.newPage();
  t.after(() => page.close().finally(() => server.close()));
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (line) => /error|warn/.test(line.type()) && problems.push(line.text()));
  await page.goto(`http://127.0.0.1:${server.address().port}${route}`);
  return { page, problems };
}

before(async () => {
  writeSources();
  await Promise.all([exportApp('single', 'all'), exportApp('static', 'web')]);
  const args = ['--disable-gpu', '--disable-background-networking'];
  browser = await chromium.launch({ executablePath: findChromium(), args });
});

after(async () => {
  await browser?.close();
  fs.rmSync(out, { recursive: true, force: true });
});

for (const [platform, variant] of [
  ['android', 'native'],
  ['ios', 'native'],
  ['web', 'web'],
]) {
  test(`the ${platform} bundle has each entry point once, though it is both imported and required`, () => {
    const expected = entries
      .filter(({ specifier }) => specifiers.includes(specifier))
      .map(({ stem }) => `dist/${stem.replace('expo/index', `expo/${variant}`)}.cjs`);
    const found = bundled(platform).filter((file) => !/shared\/|-code/.test(file));
    assert.deepEqual(found.sort(), expected.sort());
  });
}

test('prerendering shows the defaults', () => {
  assert.match(fs.readFileSync(path.join(out, 'static', 'index.html'), 'utf8'), /light, no draft/);
});

for (const output of ['single', 'static']) {
  describe(`the web app with ${output} output`, () => {
    test('keeps each change that a reload follows, and logs no error', async (t) => {
      const { page, problems } = await visit(t, output);
      for (let marks = '+'; marks.length <= 10; marks += '+') {
        // The news shows once the page has been hydrated.
        await page.getByText('Hello').waitFor();
        await Promise.all([page.waitForEvent('load'), page.getByText('Change and reload').click()]);
        await page.getByText('Hello').waitFor();
        assert.equal(await page.getByTestId('state').textContent(), `light${marks}, ${marks}`);
      }
      assert.deepEqual(problems, []);
    });

    test('refuses a secret, unless it may do without a keychain', async (t) => {
      const { page, problems } = await visit(t, output, '/login');
      await page.getByText('ENCRYPTION_UNAVAILABLE').waitFor();
      await page.getByText('Log in').click();
      await page.getByText('Saved').waitFor();
      await page.reload();
      await page.getByText('Token: é😀').waitFor();
      assert.deepEqual(problems, []);
    });

    test('drops the secret at logout, also after a reload', async (t) => {
      const { page, problems } = await visit(t, output, '/login');
      await page.getByText('ENCRYPTION_UNAVAILABLE').waitFor();
      await page.getByText('Log in').click();
      await page.getByText('Saved').waitFor();
      await page.getByText('Log out').click();
      await page.getByText('Removed 1').waitFor();
      await page.reload();
      await page.getByText('ENCRYPTION_UNAVAILABLE').waitFor();
      assert.equal(await page.getByText('Token:').textContent(), 'Token: none');
      assert.deepEqual(problems, []);
    });

    test("shows the manual's app", async (t) => {
      const { page, problems } = await visit(t, output, '/manual');
      await page.getByRole('button', { name: 'Log in' }).waitFor();
      assert.deepEqual(problems, []);
    });

    test('says that localStorage is full', async (t) => {
      const { page } = await visit(t, output);
      await page.getByText('Hello').waitFor();
      await page.getByText('Overfill').click();
      assert.match(await page.getByText('WRITE_FAILED').textContent(), /localStorage is full/);
    });
  });
}

test('in the browser, import and require give the same objects', async (t) => {
  const { page } = await visit(t, 'single', '/copies');
  assert.equal(await page.getByTestId('single').textContent(), specifiers.join());
});

test('jest-expo 57, on its own file system and with /memory in the place of /expo', async () => {
  const output = await node(universal, ['node_modules/jest/bin/jest.js', '--runInBand']);
  assert.match(output, /Test Suites: 4 passed/);
});
