import { mockIPC } from '@tauri-apps/api/mocks';

/** Sends this window's commands to `answer`, through Tauri's official mock. */
export function connectTauri(answer) {
  mockIPC(answer);
  // The mock drops a call's headers, and `write_file` has its path there.
  const internals = window.__TAURI_INTERNALS__;
  const { invoke } = internals;
  internals.invoke = (command, args, options) => {
    if (command !== 'plugin:fs|write_file') return invoke(command, args);
    const { headers } = options;
    const path = decodeURIComponent(headers.path);
    return invoke(command, { path, data: [...args], options: JSON.parse(headers.options ?? '{}') });
  };
}
