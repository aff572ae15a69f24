// Reads our file and its journal by their documented format, with none of the package's code.
import fs from 'node:fs';
import { crc32 } from 'node:zlib';

export function readBack(file) {
  // The journal first: a checkpoint that comes between the two reads then loses nothing.
  const changes = journalChanges(`${file}.journal`);
  const records = new Map(Object.entries(JSON.parse(fs.readFileSync(file, 'utf8')).entries));
  for (const { put, remove } of changes) {
    if (put) records.set(put.key, put);
    else records.delete(remove);
  }
  return new Map(
    [...records].map(([key, { payload, tags }]) => [key, { value: payload, tag: tags[0] }]),
  );
}

function journalChanges(journal) {
  if (!fs.existsSync(journal)) return [];
  // What follows the last line break is no whole line, and so was never acknowledged.
  const lines = fs.readFileSync(journal, 'utf8').split('\n').slice(0, -1);
  return lines
    .filter((line) => line.trim() !== '')
    .flatMap((line) => {
      const { crc, changes } = JSON.parse(line);
      if (Number.parseInt(crc, 16) !== crc32(line.slice(line.indexOf(',')))) {
        throw new Error('a line of the journal has the wrong checksum');
      }
      return changes;
    });
}
