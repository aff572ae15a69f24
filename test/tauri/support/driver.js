import { getCurrentWindow } from '@tauri-apps/api/window';
import * as tauri from 'typed-cache-json/tauri';
import { serveJobs } from '../../browsers/scripts/remote.js';
import { expose } from '../../runtimes/scripts/page-globals.js';
import { SERVER } from './address.js';

expose(tauri, tauri.tauriFileSystem);
globalThis.appWindow = getCurrentWindow();
void serveJobs(SERVER, appWindow.label);
