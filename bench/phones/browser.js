// For Chromium: /browser on the real origin private file system, which has no journal.
import { openCache } from 'typed-cache-json/browser';
import { runWorkload } from './workload.js';

globalThis.measure = () => runWorkload(openCache, ['default']);
