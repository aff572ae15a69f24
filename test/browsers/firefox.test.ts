import { describe } from 'vitest';
import { browserTests } from '../runtimes/support/page-tests.js';
import { useBrowser } from './support/browser.js';
import { launchFirefox } from './support/firefox.js';

describe('Firefox', () => browserTests(useBrowser(launchFirefox)));
