import { browserFileSystem } from 'typed-cache-json/browser';
import { cacheOnSlowDisk } from './preferences-disk.js';
import { showForm } from './preferences-form.js';

const path = '/support/cache.json';
globalThis.readFile = async () => new TextDecoder().decode(await browserFileSystem.read(path));
showForm(cacheOnSlowDisk(path, browserFileSystem, () => localStorage.disk));
