import { fileURLToPath } from 'node:url';
import { app, BrowserWindow, Menu, nativeTheme, shell } from 'electron';
import { serveStore } from 'typed-cache-json/electron';
import { logIn, store } from './storage.js';

const { settings } = store;
const inApp = (name) => fileURLToPath(new URL(name, import.meta.url));

// Electron takes this only before it is ready.
if (!settings.get('gpu')) app.disableHardwareAcceleration();

function openWindow() {
  const window = new BrowserWindow({
    width: 480,
    height: 690,
    useContentSize: true,
    webPreferences: { preload: inApp('dist/preload.js'), sandbox: true, contextIsolation: true },
  });
  // The page gets the settings, the cache and the logout, but no secret.
  serveStore(store, window.webContents);
  window.webContents.ipc.handle('log-in', logIn);
  return window.loadFile(inApp('index.html'));
}

async function start() {
  // The main process hears what a window has set, and has the title bar match.
  nativeTheme.themeSource = settings.get('theme');
  settings.watch('theme', (theme) => {
    nativeTheme.themeSource = theme;
  });
  const editSettings = { label: 'Edit settings', click: () => shell.openPath(settings.path) };
  const file = { label: 'File', submenu: [editSettings, { role: 'quit' }] };
  Menu.setApplicationMenu(Menu.buildFromTemplate([file, { role: 'editMenu' }]));

  app.on('second-instance', openWindow);
  await openWindow();
}

if (app.requestSingleInstanceLock()) app.whenReady().then(start);
else app.quit();
