// Runs the page tests in real browsers, and /core on JavaScriptCore. With no name it runs all four:
// `npm run test:browsers -- firefox webkit chromium jsc`. Options, such as -t=reload, go to vitest.
import { findChromium } from '../runtimes/support/find-chromium.js';
import { DISPLAY, fail, ISOLATION, requirePackages, run, runIsolated } from './support/machine.js';

const ENGINES = {
  chromium: { file: 'test/runtimes/pages.test.ts', packages: {} },
  firefox: {
    file: 'test/browsers/firefox.test.ts',
    packages: { 'firefox-esr': 'command -v firefox-esr' },
  },
  webkit: {
    file: 'test/browsers/webkit.test.ts',
    packages: {
      ...DISPLAY,
      'python3-gi': '/usr/bin/python3 -c "import gi"',
      'gir1.2-webkit2-4.1': `/usr/bin/python3 -c "import gi; gi.require_version('WebKit2', '4.1')"`,
    },
  },
  jsc: {
    file: 'test/browsers/jsc.test.ts',
    packages: { 'libjavascriptcoregtk-4.0-bin': 'command -v jsc' },
  },
};

const args = process.argv.slice(2);
const options = args.filter((arg) => arg.startsWith('-'));
const named = args.filter((arg) => !arg.startsWith('-'));
const names = named.length > 0 ? named : Object.keys(ENGINES);
const engines = names.map(
  (name) => ENGINES[name] ?? fail(`${name} is not one of ${Object.keys(ENGINES).join(', ')}.`),
);

requirePackages(Object.assign({}, ISOLATION, ...engines.map(({ packages }) => packages)));
try {
  if (names.includes('chromium')) findChromium();
} catch (error) {
  fail(error.message);
}
run(process.execPath, ['scripts/build.js']);
runIsolated('test/browsers/vitest.config.ts', [...engines.map(({ file }) => file), ...options], {
  hasDisplay: names.includes('webkit'),
});
