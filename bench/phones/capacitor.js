// For Chromium: /capacitor on the plugin's real JavaScript, over the tests' stand-in.
import { phone } from '../../test/platforms/support/capacitor-native.js';
import { runWorkload, traffic } from './workload.js';

globalThis.measure = async () => {
  phone.reset();
  const { nativePromise } = Capacitor;
  // The bridge carries each call and its result as JSON. The entries are ASCII.
  Capacitor.nativePromise = async (plugin, method, options) => {
    phone.calls = [];
    traffic.calls++;
    traffic.sent += JSON.stringify(options).length;
    const result = await nativePromise(plugin, method, options);
    traffic.received += JSON.stringify(result)?.length ?? 0;
    return result;
  };
  // Capacitor looks for the native bridge as it loads.
  return runWorkload((await import('typed-cache-json/capacitor')).openCache);
};
