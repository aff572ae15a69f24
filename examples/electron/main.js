import { fileURLToPath } from 'node:url';
import { app, BrowserWindow, nativeTheme } from 'electron';
import { openCache, openSettings, preloadPath, serveCache } from 'typed-cache-json/electron';
import { prefs } from './prefs.js';

async function start() {
  // Windows get this namespace, and see nothing else in the file.
  const ui = (await openCache()).namespace('ui');

  // The main process hears what a window chose, and has the title bar match.
  const settings = await openSettings(ui, prefs);
  const followTheme = ({ theme }) => {
    nativeTheme.themeSource = theme;
  };
  followTheme(settings.value);
  settings.subscribe(followTheme);

  const openWindow = () => {
    const window = new BrowserWindow({
      width: 480,
      height: 570,
      useContentSize: true,
      autoHideMenuBar: true,
      webPreferences: { preload: preloadPath(), sandbox: true, contextIsolation: true },
    });
    serveCache(ui, window.webContents);
    return window.loadFile(fileURLToPath(new URL('index.html', import.meta.url)));
  };
  app.on('second-instance', openWindow);
  await openWindow();
}

if (app.requestSingleInstanceLock()) app.whenReady().then(start);
else app.quit();
