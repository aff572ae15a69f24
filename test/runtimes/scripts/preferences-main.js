import fs from 'node:fs';
import path from 'node:path';
import { app, BrowserWindow } from 'electron';
import { nodeFileSystem } from 'typed-cache-json';
import { preloadPath, serveCache } from 'typed-cache-json/electron';
import { cacheOnSlowDisk } from './preferences-disk.js';

const inUserData = (name) => path.join(app.getPath('userData'), name);
const state = () => ['stalled', 'full'].find((name) => fs.existsSync(inUserData(name)));
const cache = cacheOnSlowDisk(inUserData('cache.json'), nodeFileSystem, state);

function openWindow() {
  const webPreferences = { preload: preloadPath() };
  const window = new BrowserWindow({ width: 400, height: 200, webPreferences });
  serveCache(cache, window.webContents);
  return window.loadFile(path.join(path.dirname(process.argv[1]), 'index.html'));
}
app.on('second-instance', openWindow);
app.whenReady().then(openWindow);
