import path from 'node:path';
import Conf from 'conf';

export { readBack } from './plain-json.js';

export function open(file) {
  const conf = new Conf({ cwd: path.dirname(file), configName: path.basename(file, '.json') });
  return {
    get: (key) => conf.get(key).value,
    put: ({ key, value, tag }) => conf.set(key, { value, tag }),
    putAll: (entries) =>
      conf.set(Object.fromEntries(entries.map(({ key, value, tag }) => [key, { value, tag }]))),
    close() {},
  };
}
