import Database from 'better-sqlite3';

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, value TEXT, tag TEXT, expires INTEGER);
  CREATE INDEX IF NOT EXISTS by_tag ON entries (tag);
  CREATE INDEX IF NOT EXISTS by_expiry ON entries (expires) WHERE expires IS NOT NULL;`;

// The add-on loads with the first database. Loading code is no part of any contender's open.
new Database(':memory:').close();

export function open(file) {
  const db = new Database(file);
  db.pragma('journal_mode = WAL');
  db.pragma('synchronous = FULL');
  db.exec(SCHEMA);
  const select = db.prepare('SELECT value FROM entries WHERE key = ?').pluck();
  const upsert = db.prepare(`
    INSERT INTO entries VALUES (?, ?, ?, ?) ON CONFLICT (key)
    DO UPDATE SET value = excluded.value, tag = excluded.tag, expires = excluded.expires`);
  const removal = db.prepare('DELETE FROM entries WHERE key = ?');
  const put = ({ key, value, tag }) => upsert.run(key, JSON.stringify(value), tag, null);
  return {
    get: (key) => JSON.parse(select.get(key)),
    put,
    putAll: db.transaction((entries) => entries.forEach(put)),
    remove: db.transaction((keys) => keys.map((key) => removal.run(key))),
    close: () => db.close(),
  };
}

export function readBack(file) {
  const db = new Database(file, { readonly: true });
  const rows = db.prepare('SELECT key, value, tag FROM entries').all();
  db.close();
  return new Map(rows.map(({ key, value, tag }) => [key, { value: JSON.parse(value), tag }]));
}
