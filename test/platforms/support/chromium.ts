import { chromium } from 'playwright-core';
import { findChromium } from './find-chromium.js';

/** Starts a headless Chromium, which the caller closes. */
export function launchChromium() {
  return chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking'],
  });
}
