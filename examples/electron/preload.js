// An app with no calls of its own needs no such script, and passes `preloadPath()` instead.
import { contextBridge, ipcRenderer } from 'electron';
import { exposeCache } from 'typed-cache-json/electron/preload';

exposeCache();
contextBridge.exposeInMainWorld('logIn', () => ipcRenderer.invoke('log-in'));
