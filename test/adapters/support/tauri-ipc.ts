import { mockIPC } from '@tauri-apps/api/mocks';

/** Sends this window's commands to `answer`, through Tauri's official mock. */
export function connectTauri(answer) {
  mockIPC(answer);
  // The mock drops a call's headers, and `write_file` has its path there.
  const internals = window.__TAURI_INTERNALS__;
  const { invoke } = internals;
  internals.invoke = (command, args, options) => {
    if (command !== 'plugin:fs|write_file') return invoke(command, args);
    return invoke(command, { path: decodeURIComponent(options.headers.path), data: [...args] });
  };
}
