import fs from 'node:fs';
import path from 'node:path';
import Conf from 'conf';
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { run } from '../../../../src/cli/run.js';
import {
  aesGcmCipher,
  createTypedCache,
  JsonFileCacheBackend,
  nodeFileSystem,
  openSettings,
  openSettingsSync,
  plainJson,
  withEncryption,
} from '../../../../src/index.js';
import { windowCache } from '../../../platforms/electron/support/windows.js';
import {
  eventually,
  fileCache,
  fixture,
  tempFile,
  tempFolder,
  testLogger,
} from '../../../support/index.js';
import { everyByte, originalsOf, saveByRename, withFiles } from '../files.js';

const defaults = { theme: 'light', zoom: 1, window: { width: 800, height: 600 }, recent: [] };
const textOf = (file) => fs.readFileSync(file, 'utf8');

function open(file = tempFile(), options = {}) {
  const logger = testLogger();
  const settings = openSettingsSync({
    path: file,
    format: plainJson,
    defaults,
    logger,
    ...options,
  });
  onTestFinished(() => settings.close().catch(() => {}));
  return { settings, file, logged: logger.messages };
}

test('the file is just the stored settings, with two spaces', async () => {
  const { settings, file } = open();
  await settings.set({ theme: 'dark', window: { width: 1000 } });
  expect(textOf(file)).toBe('{\n  "theme": "dark",\n  "window": {\n    "width": 1000\n  }\n}\n');
});

test.each([
  [{}, '{}\n'],
  [{ version: 2 }, '{\n  "$version": 2\n}\n'],
])('the file exists soon after the first opening: %j', async (options, text) => {
  const { file } = open(tempFile(), options);
  await eventually(() => expect(textOf(file)).toBe(text));
});

test('the fixture opens whole, and a write changes only its own text', async () => {
  const original = fs.readFileSync(fixture('plain-1.json'));
  const { settings, file, logged } = open(withFiles({ '': original }), {
    version: 2,
    defaults: { theme: 'light', zoom: 1, keys: { save: 'S', quit: 'Q' }, recent: [] },
  });
  expect(settings.value).toEqual({
    theme: 'dark',
    zoom: 1.5,
    keys: { save: 'Ctrl+S' },
    recent: ['São Paulo.md'],
  });
  await settings.set('theme', 'blue');
  expect(textOf(file)).toBe(original.toString().replace('"dark"', '"blue"'));
  expect(logged).toEqual([]);
});

test('a reset of everything keeps the comments, the version and $schema', async () => {
  const { settings, file } = open(
    withFiles({ '': '{\n  "$schema": "s",\n  "$version": 1,\n  // mine\n  "zoom": 2\n}\n' }),
    { version: 1 },
  );
  await settings.reset();
  await settings.cache.clear();
  expect(textOf(file)).toBe('{\n  "$schema": "s",\n  "$version": 1\n  // mine\n}\n');
});

test('a field that the schema does not know stays', async () => {
  const schema = z.object({ zoom: z.number().default(1) });
  const { settings, file } = open(withFiles({ '': '{ "later": 1e3, "zoom": 2 }' }), {
    schema,
    defaults: {},
  });
  await settings.set('zoom', 3);
  expect(textOf(file)).toBe('{ "later": 1e3, "zoom": 3 }');
});

test('a migration is saved with its version, between the comments', async () => {
  const migrations = { 1: ({ size, ...rest }) => ({ ...rest, zoom: size / 10 }) };
  const { settings, file } = open(
    withFiles({ '': '{\n  // dark!\n  "theme": "dark",\n  "size": 20\n}\n' }),
    { migrations },
  );
  await settings.close();
  expect(textOf(file)).toBe(
    '{\n  // dark!\n  "theme": "dark",\n  "$version": 1,\n  "zoom": 2\n}\n',
  );
  expect(() => open(file)).toThrow(expect.objectContaining({ code: 'UNSUPPORTED_VERSION' }));
});

test('a reset leaves its value in no file', async () => {
  const { settings, file } = open();
  await settings.set('theme', 'hunter2');
  await settings.reset('theme');
  expect(everyByte(file)).not.toContain('hunter2');
});

test('an edit shows in a window, whose next change keeps the comment', async () => {
  const { settings, file } = open(withFiles({ '': '{}' }), { watch: true });
  const inWindow = await openSettings(await windowCache(settings.cache), { defaults });
  saveByRename(file, '{\n  "zoom": 2 // large\n}');
  await eventually(() => expect(inWindow.get('zoom')).toBe(2));
  await inWindow.set('theme', 'dark');
  expect(textOf(file)).toBe('{\n  "zoom": 2, // large\n  "theme": "dark"\n}');
});

test.each([{}, { writeDelay: '1h' }])('two processes lose no update with %j', async (options) => {
  const file = withFiles({ '': '// counted\n{ "zoom": 0 }' });
  const count = async () => {
    const backend = new JsonFileCacheBackend({
      path: file,
      fileSystem: { ...nodeFileSystem },
      format: plainJson,
      ...options,
    });
    await using cache = createTypedCache({ backend });
    const settings = await openSettings(cache, { defaults });
    for (let n = 0; n < 20; n++) await settings.update(({ zoom }) => ({ zoom: zoom + 1 }));
  };
  await Promise.all([count(), count()]);
  expect(textOf(file)).toBe('// counted\n{ "zoom": 40 }');
});

describe('what the file cannot hold is refused', () => {
  test.each([
    [{ journal: true }, 'journal'],
    [{ namespace: 'ui' }, 'namespace'],
    [{ key: 'prefs' }, 'key'],
    [{ format: 'plainJson' }, 'format'],
  ])('%j', (options, word) => {
    expect(() => open(tempFile(), options)).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringContaining(word) }),
    );
  });

  test('another entry', async () => {
    await expect(open().settings.cache.put('me', 1)).rejects.toThrow('holds only settings');
  });

  test('encrypted settings', async () => {
    const decorators = [withEncryption(aesGcmCipher(new Uint8Array(32)))];
    const settings = await openSettings(
      await fileCache({ format: plainJson, decorators, logger() {} }),
      { defaults },
    );
    await expect(settings.set('zoom', 2)).rejects.toThrow('encryption');
  });

  test('a setting named $version', async () => {
    await expect(open().settings.set('$version', 3)).rejects.toMatchObject({
      code: 'ENCODE_FAILED',
    });
  });

  test('a second format on one file', async () => {
    await expect(fileCache({ path: open().file })).rejects.toMatchObject({
      code: 'INVALID_OPTION',
    });
  });
});

describe('a file of the default format', () => {
  async function written(more) {
    await using cache = await fileCache();
    await (await openSettings(cache, { defaults })).set('zoom', 2);
    await more?.(cache);
    return cache.path;
  }

  test('is converted if it holds only settings', async () => {
    const { settings, file } = open(await written());
    await settings.set('theme', 'dark');
    expect(JSON.parse(textOf(file))).toEqual({ zoom: 2, theme: 'dark' });
  });

  test('is refused if it holds more', async () => {
    const file = await written((cache) => cache.put('me', 1).then(() => cache.put('you', 1)));
    expect(() => open(file)).toThrow(expect.objectContaining({ code: 'NOT_A_CACHE_FILE' }));
  });
});

describe('a typo', () => {
  const GOOD =
    '{\n  // mine\n  "theme": "dark",\n  "window": {\n    "width": 1000, // wide\n    "height": 700\n  },\n  "recent": [\n    "é.md"\n  ],\n  "zoom": 2\n}\n';
  const VALUES = { theme: 'dark', window: { width: 1000, height: 700 }, recent: ['é.md'], zoom: 2 };

  test('while the app runs is reported with its place, and the file is left to be fixed', async () => {
    const { settings, file, logged } = open(withFiles({ '': GOOD }), { watch: true });
    const typo = GOOD.replace('"dark"', 'dark');
    saveByRename(file, typo);
    await eventually(() => expect(logged).toEqual([expect.stringContaining('line 3, column 12')]));
    expect(settings.value).toEqual(VALUES);
    expect(textOf(file)).toBe(typo);
  });

  test("that leaves nothing to read costs not even the app's last change", async () => {
    const first = open();
    await first.settings.set('zoom', 2);
    await first.settings.set('theme', 'dark');
    await first.settings.close();
    fs.writeFileSync(first.file, '{ oops');
    expect(open(first.file).settings.value).toMatchObject({ zoom: 2, theme: 'dark' });
  });
});

test.each([
  ['a byte order mark', (text) => Buffer.from(`\ufeff${text}`)],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['big-endian UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
])('a file with %s is written back alike', async (_name, encode) => {
  const { settings, file } = open(withFiles({ '': encode('{\r\n  "theme": "é"\r\n}') }));
  await settings.set('zoom', 2);
  expect(fs.readFileSync(file)).toEqual(encode('{\r\n  "theme": "é",\r\n  "zoom": 2\r\n}'));
});

test('a file in Windows-1252 is read, kept, and written as UTF-8', async () => {
  const original = Buffer.from('{ "theme": "São" } // Olá', 'latin1');
  const { settings, file } = open(withFiles({ '': original }));
  await settings.set('zoom', 2);
  expect(textOf(file)).toBe('{ "theme": "São", "zoom": 2 } // Olá');
  expect(originalsOf(file)).toEqual([original]);
});

test("electron-store's file opens in place, and conf reads it afterwards", async () => {
  const options = { cwd: tempFolder(), projectVersion: '1.0.0', migrations: { '1.0.0': () => {} } };
  const conf = new Conf(options);
  conf.set({ theme: 'dark', window: { width: 1000 } });
  const { settings, file } = open(conf.path);
  expect(settings.value).toEqual({
    ...defaults,
    theme: 'dark',
    window: { width: 1000, height: 600 },
  });
  await settings.set({ zoom: 2, theme: undefined });
  expect(textOf(file)).toContain('\n\t"zoom": 2');
  expect(JSON.parse(textOf(file))).toHaveProperty('__internal__.migrations.version', '1.0.0');
  expect(new Conf(options).get('zoom')).toBe(2);
  conf.set('window.width', 1200);
  await settings.cache.reload();
  expect(settings.get('window.width')).toBe(1200);
});

test.each([
  ['encrypted', { encryptionKey: 'secret' }, /importElectronStore/],
  [
    'in YAML',
    { serialize: ({ theme }) => `theme: ${theme}\n`, deserialize: () => ({}) },
    /importFrom/,
  ],
])("conf's file that is %s is refused, and left alone", async (_name, options, advice) => {
  const conf = new Conf({ cwd: tempFolder(), ...options });
  conf.set('theme', 'dark');
  const before = fs.readFileSync(conf.path);
  expect(() => open(conf.path)).toThrow(advice);
  await expect(fileCache({ path: conf.path, format: plainJson })).rejects.toThrow(advice);
  expect(fs.readFileSync(conf.path)).toEqual(before);
});

test('text that is no JSON at all is damage where there is a backup', async () => {
  const first = open();
  await first.settings.set('theme', 'dark');
  await first.settings.close();
  fs.writeFileSync(first.file, 'oops');
  expect(open(first.file).settings.get('theme')).toBe('dark');
});

test("a file as Tauri's plugin-store writes it stays strict JSON", async () => {
  const { settings, file } = open(
    withFiles({ '': JSON.stringify({ theme: 'dark', zoom: 2 }, null, 2) }),
  );
  await settings.set({ zoom: undefined, recent: ['a'] });
  expect(JSON.parse(textOf(file))).toEqual({ theme: 'dark', recent: ['a'] });
});

describe('the backup', () => {
  const EDITED = '{\n  // mine\n  "theme": "dark"\n}\n';
  const ways = {
    'a reload': ({ settings }) => settings.cache.reload(),
    'a change that writes nothing': ({ settings }) => settings.reset('token'),
    'a synchronous opening': async ({ settings, file }) => {
      await settings.close();
      await open(file).settings.close();
    },
    'an asynchronous opening': async ({ settings, file }) => {
      await settings.close();
      await fileCache({ path: file, format: plainJson });
    },
  };

  test.each(Object.keys(ways))('takes in an edit by hand at %s', async (way) => {
    const opened = open();
    await opened.settings.set('token', 'hunter2');
    saveByRename(opened.file, EDITED);
    await ways[way](opened);
    expect(textOf(`${opened.file}.bak`)).toBe(EDITED);
  });

  test("gives back no deleted setting for a typo in a longer name's line", async () => {
    const { settings, file } = open(tempFile(), { defaults: {} });
    await settings.set({ token: 'hunter2', tokenLimit: 5 });
    await settings.close();
    saveByRename(file, '{\n  "tokenLimit": 1O,\n  "zoom": 2\n}\n');
    expect(open(file, { defaults: {} }).settings.value).toEqual({ tokenLimit: 5, zoom: 2 });
  });
});

test.each([
  '{\n# note\n  "theme": "dark"\n}\n',
  '{\n  "theme": "dark"\n}\n"zoom": 2\n',
  '{\n"zoom": two,\n"theme": "dark"\n}\n',
])('a broken line with no indentation costs only itself: %j', (text) => {
  expect(open(withFiles({ '': text })).settings.value).toEqual({ ...defaults, theme: 'dark' });
});

test('an item that moves takes its text and its comment along', async () => {
  const listOf = (...items) => `{\n  "recent": [\n    ${items.join('\n    ')}\n  ]\n}\n`;
  const text = listOf('"a", // first', '1.50, // second', '1e3 // third');
  const { settings, file } = open(withFiles({ '': text }));
  await settings.update(({ recent }) => ({ recent: recent.reverse() }));
  expect(textOf(file)).toBe(listOf('1e3, // third', '1.50, // second', '"a" // first'));
});

test('a cache file is not converted while its journal holds other entries', async () => {
  const source = await fileCache({ journal: true });
  await (await openSettings(source, { defaults })).set('zoom', 2);
  await source.put('other', 'kept');
  const file = withFiles({ '': textOf(source.path), '.journal': textOf(`${source.path}.journal`) });
  const { settings } = open(file);
  await expect(settings.set('zoom', 3)).rejects.toMatchObject({ code: 'NOT_A_CACHE_FILE' });
  expect(textOf(`${file}.journal`)).toContain('kept');
});

describe('the command', () => {
  test('does not repair a settings file as a cache file', async () => {
    const file = withFiles({ '': '{\n  "a": 1\n  "b": 2\n}', '.bak': '{ "a": 1 }' });
    const before = everyByte(file);
    expect((await run(['repair', file])).stderr).toContain('add --plain');
    expect(everyByte(file)).toBe(before);
  });

  test.each(['verify', 'repair'])('%s names a typo, and leaves it to be fixed', async (command) => {
    const text = '{\n  "a": one\n}';
    const file = withFiles({ '': text });
    const { stdout, stderr, exitCode } = await run([command, file, '--plain']);
    expect(stdout + stderr).toContain('line 2, column 8');
    expect(exitCode).not.toBe(0);
    expect(textOf(file)).toBe(text);
  });

  test('removes a setting that cannot be read', async () => {
    const file = withFiles({ '': '{ "a": one, "b": 2 }' });
    await run(['remove', file, '-s', 'a', '--plain']);
    expect(textOf(file)).toBe('{ "b": 2 }');
  });

  test('does not convert a cache file', async () => {
    const settings = openSettingsSync({ path: tempFile(), defaults });
    await settings.set('zoom', 2);
    await settings.close();
    const { stderr } = await run(['set', settings.path, '-s', 'zoom', '3', '--plain']);
    expect(stderr).toContain('Leave out --plain');
  });

  test('reads and changes a setting with --plain, and advises it without', async () => {
    const file = withFiles({ '': '{ "zoom": 2 } // mine' });
    expect((await run(['get', file, '-s', 'zoom'])).stderr).toContain('add --plain');
    expect((await run(['get', file, '-s', 'zoom', '--plain'])).stdout).toBe('2\n');
    expect((await run(['set', file, '-s', 'zoom', '3', '--plain'])).exitCode).toBe(0);
    expect(textOf(file)).toBe('{ "zoom": 3 } // mine');
  });

  test.each([
    ['a lost brace', '{\n  "a": {\n  "b": 2\n}', 'line 1, column 1'],
    ['Windows-1252', Buffer.from('{ "a": "é" }', 'latin1'), 'Windows-1252'],
  ])('verifies and repairs %s', async (_name, text, problem) => {
    const file = withFiles({ '': text });
    expect((await run(['verify', file, '--plain'])).stdout).toContain(problem);
    expect((await run(['repair', file, '--plain'])).exitCode).toBe(0);
    expect((await run(['verify', file, '--plain'])).exitCode).toBe(0);
    expect(fs.readdirSync(path.dirname(file)).join()).toContain('.corrupt-');
  });
});
