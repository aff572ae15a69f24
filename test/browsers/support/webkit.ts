import path from 'node:path';
import { startProgram } from './browser.js';

/** Returns a function that starts WebKitGTK, with these arguments of scripts/webkit.py. */
export const webKit =
  (...args) =>
  async (profile) => {
    const script = path.join(import.meta.dirname, '../scripts/webkit.py');
    // Debian's own Python, for which python3-gi is installed.
    const browser = startProgram('/usr/bin/python3', [script, profile, ...args], profile);
    return {
      ended: browser.ended,
      open: (name, url) => browser.stdin.write(`open ${name} ${url}\n`),
      close: (name) => browser.stdin.write(`close ${name}\n`),
      async quit() {
        browser.stdin.end();
        await browser.exited;
        await browser.stop();
      },
    };
  };
