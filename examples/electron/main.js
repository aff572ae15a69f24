import { fileURLToPath } from 'node:url';
import { app, BrowserWindow, nativeTheme } from 'electron';
import { openSettingsSync, preloadPath, serveCache } from 'typed-cache-json/electron';
import { prefs } from './prefs.js';

// Windows get this namespace, and see nothing else in the file.
const settings = openSettingsSync({ ...prefs, namespace: 'ui' });

// Electron takes this only before it is ready.
if (!settings.get('gpu')) app.disableHardwareAcceleration();

function openWindow() {
  const window = new BrowserWindow({
    width: 480,
    height: 690,
    useContentSize: true,
    autoHideMenuBar: true,
    webPreferences: { preload: preloadPath(), sandbox: true, contextIsolation: true },
  });
  serveCache(settings.cache, window.webContents);
  return window.loadFile(fileURLToPath(new URL('index.html', import.meta.url)));
}

async function start() {
  // The main process hears what a window has set, and has the title bar match.
  nativeTheme.themeSource = settings.get('theme');
  settings.watch('theme', (theme) => {
    nativeTheme.themeSource = theme;
  });
  app.on('second-instance', openWindow);
  await openWindow();
}

if (app.requestSingleInstanceLock()) app.whenReady().then(start);
else app.quit();
