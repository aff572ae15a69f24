// Jest with no configuration.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { CacheError, openCache, openSettings } = require('typed-cache-json');
const { richCodec } = require('typed-cache-json/rich');

jest.mock('electron', () => ({ app: { getPath: () => mockFolder } }));

let mockFolder;
let file;
beforeEach(() => {
  mockFolder = fs.mkdtempSync(path.join(os.tmpdir(), 'jest-app-'));
  file = path.join(mockFolder, 'cache.json');
});
afterEach(() => {
  jest.useRealTimers();
  fs.rmSync(mockFolder, { recursive: true });
});

test('values and settings outlast a restart', async () => {
  const first = await openCache({ path: file });
  await first.put('seen', new Set([new Date(5)]), { codec: richCodec });
  await (await openSettings(first, { defaults: { theme: 'light' } })).set({ theme: 'dark' });
  await expect(first.put('', 1)).rejects.toBeInstanceOf(CacheError);
  await first.close();
  const second = await openCache({ path: file });
  expect(await second.get('seen', { codec: richCodec })).toEqual(new Set([new Date(5)]));
  expect((await openSettings(second, { defaults: { theme: 'light' } })).get('theme')).toBe('dark');
  await second.close();
});

test('a small mock of Electron is enough', async () => {
  const cache = await require('typed-cache-json/electron').openCache();
  await cache.put('a', 1);
  await cache.close();
  expect(fs.readFileSync(file, 'utf8')).toContain('"a"');
});

test.each([{}, { writeDelay: '1s' }, { journal: true }])('fake timers: %j', async (options) => {
  jest.useFakeTimers();
  fs.writeFileSync(file, '{"a typo');
  const cache = await openCache({ path: file, watch: true, logger() {}, ...options });
  await cache.update('a', () => 1, { ttl: '1d' });
  jest.runAllTimers();
  await jest.runAllTimersAsync();
  expect(await cache.get('a')).toBe(1);
  jest.advanceTimersByTime(86_400_000);
  expect(await cache.get('a')).toBeUndefined();
  await cache.close();
});

test('fake timers: a run of journal writes', async () => {
  jest.useFakeTimers();
  const cache = await openCache({ path: file, journal: true });
  for (let n = 1; n <= 200; n++) await cache.put('a', n);
  expect(await cache.get('a')).toBe(200);
  await cache.close();
});
