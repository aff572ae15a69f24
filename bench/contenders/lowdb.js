import { Low } from 'lowdb';
import { JSONFile } from 'lowdb/node';

export { readBack } from './plain-json.js';

export async function open(file) {
  // Not JSONFilePreset, which keeps to memory when NODE_ENV is "test".
  const db = new Low(new JSONFile(file), {});
  await db.read();
  const putAll = (entries) => {
    for (const { key, value, tag } of entries) db.data[key] = { value, tag };
    return db.write();
  };
  return {
    get: (key) => db.data[key].value,
    put: (entry) => putAll([entry]),
    putAll,
    close() {},
  };
}
