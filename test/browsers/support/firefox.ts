import fs from 'node:fs';
import path from 'node:path';
import { startProgram } from './browser.js';
import { startServer } from './remote.js';

const PREFERENCES = {
  // A script opens and closes the tabs. Each gets a window, since one in the background is hidden.
  'dom.disable_open_during_load': false,
  'dom.allow_scripts_to_close_windows': true,
  'browser.link.open_newwindow': 2,
  'dom.popup_maximum': -1,
  // No first-run pages, updates, telemetry or other calls home.
  'browser.aboutwelcome.enabled': false,
  'browser.preonboarding.enabled': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'browser.sessionstore.resume_from_crash': false,
  'browser.newtabpage.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'termsofuse.bypassNotification': true,
  'toolkit.startup.max_resumed_crashes': -1,
  'app.update.enabled': false,
  'app.normandy.enabled': false,
  'extensions.update.enabled': false,
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'toolkit.telemetry.enabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.manage-offline-status': false,
};

/** Starts a headless Firefox, with a first page that opens the others. */
export async function launchFirefox(profile, script) {
  const lines = Object.entries(PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
  );
  fs.writeFileSync(path.join(profile, 'user.js'), lines.join(''));
  const server = await startServer(script);
  const url = `${server.origin}/?platform=browser&tab=first`;
  const args = ['--headless', '--no-remote', '--profile', profile, url];
  const firefox = startProgram('firefox-esr', args, profile, { MOZ_CRASHREPORTER_DISABLE: '1' });
  const first = await Promise.race([server.connect('first'), firefox.ended]);
  return {
    ended: firefox.ended,
    open: (name, url) =>
      first.evaluate(
        ([name, url]) => {
          globalThis[name] = window.open(url, name, 'popup,width=200,height=200');
        },
        [name, url],
      ),
    close: (name) => first.evaluate((name) => globalThis[name].close(), name),
    quit: () => firefox.stop().finally(server.close),
  };
}
