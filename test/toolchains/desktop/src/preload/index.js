import { exposeCache } from 'typed-cache-json/electron/preload';

exposeCache();
