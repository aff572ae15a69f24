// Puts the built entry points on the page, for the tests to call.
import { Filesystem } from '@capacitor/filesystem';
import * as browser from 'typed-cache-json/browser';
import * as capacitor from 'typed-cache-json/capacitor';
import * as tauri from 'typed-cache-json/tauri';
import { fileSystemSuite } from 'typed-cache-json/testing';
import { connectTauri } from '../../adapters/support/tauri-ipc.js';

if (globalThis.document) connectTauri((command, args) => globalThis.askTauriHost(command, args));

const platform = new URLSearchParams(location.search).get('platform');
const entry = { browser, capacitor, tauri }[platform];
Object.assign(globalThis, entry, { Filesystem, fileSystem: entry[`${platform}FileSystem`] });

globalThis.runCheck = (name, folder) => {
  const checks = new Map();
  const test = (name, check) => checks.set(name, check);
  fileSystemSuite({ test, fileSystem: globalThis.fileSystem, createFolder: () => folder });
  return checks.get(name)();
};
