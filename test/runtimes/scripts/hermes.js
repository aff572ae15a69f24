// Prints a JSON line for each check, and their number at the end.
import './hermes-globals.js';
import * as expo from 'typed-cache-json/expo';
import { secureStoreCipher } from 'typed-cache-json/expo/secure-store';
import { backendSuite, fileSystemSuite } from 'typed-cache-json/testing';
import { phone } from '../../platforms/support/expo-native.js';
import { keychain } from '../../platforms/support/secure-store.js';
import { mainJobs } from './main-jobs.js';
import { runChecks } from './run-checks.js';

const { expoFileSystem: fileSystem, openCache } = expo;
const path = `${phone.sandbox}/files/cache.json`;
const checks = [];
const test = (name, check) => checks.push({ name, check });

fileSystemSuite({ test, fileSystem, createFolder: () => `${phone.sandbox}/files/suite` });
backendSuite({ test, createBackend: () => new expo.JsonFileCacheBackend({ path, fileSystem }) });

test('main jobs', () => mainJobs(expo, {}));
test('main jobs with a journal', () => mainJobs(expo, { journal: true }));

test('background', async () => {
  const cache = await openCache({ writeDelay: '1h' });
  await cache.put('draft', 'é😀');
  const filesBefore = phone.disk.files.size;
  phone.setAppState('background');
  const saved = await (await openCache()).get('draft');
  await cache.close();
  return { filesBefore, saved };
});

test('settings without waiting', async () => {
  const options = { defaults: { theme: 'light' }, journal: true };
  const first = expo.openSettingsSync(options);
  const before = first.get('theme');
  await first.set({ theme: 'dark' });
  await first.set({ theme: 'é😀' });
  // Under another name, these are the files that a killed app would leave.
  for (const [name, bytes] of [...phone.disk.files]) {
    phone.disk.write(name.replace('.json', '-killed.json'), bytes);
  }
  const path = [...phone.disk.files.keys()].find((name) => name.endsWith('-killed.json'));
  const hasJournal = phone.disk.files.has(`${path}.journal`);
  return [before, hasJournal, expo.openSettingsSync({ ...options, path }).get('theme')];
});

test('locked phone', async () => {
  const cache = await openCache();
  await cache.put('half an emoji', '\ud83d');
  phone.disk.isLocked = () => true;
  const attempts = [openCache(), cache.put('refused', 1)];
  const codes = await Promise.all(attempts.map((attempt) => attempt.catch(({ code }) => code)));
  phone.disk.isLocked = () => false;
  const entries = await (await openCache()).getAll();
  return { codes, keys: [...entries.keys()], unit: entries.get('half an emoji').charCodeAt(0) };
});

test('edited file', async () => {
  const text =
    '// by hand\n{"entries":{"name":{"payload":"José","createdAt":"2024-01-02T03:04:05Z"},},}';
  phone.disk.write(
    path,
    text.split('').map((character) => character.charCodeAt(0)),
  );
  const { value } = await (await openCache({ logger: () => {} })).safe.get('name');
  return [value.value, value.createdAt];
});

test('secrets', async () => {
  const launch = () =>
    expo.openCacheSync({ decorators: [expo.withEncryption(secureStoreCipher())] });
  const first = launch();
  await first.put('token', 'é😀\ud83d');
  await first.close();
  const { value: key } = keychain.items.get('typed-cache-json.key');
  const isKept = launch().getSync('token') === 'é😀\ud83d';
  const written = secureStoreCipher().encrypt('from Hermes é😀');
  keychain.items.set('typed-cache-json.key', { value: FROM_NODE.key });
  return { isKept, key, written, read: secureStoreCipher().decrypt(FROM_NODE.secret) };
});

runChecks(checks, phone.reset);
