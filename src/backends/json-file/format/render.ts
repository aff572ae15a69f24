import { stringifyJson } from '../../../base/json.js';
import { encodeUtf8 } from '../../../base/utf8.js';
import { moveLine, type Row } from '../../row.js';
import { HEADER, type Renderable, topFields } from './content.js';
import { renderTagIndex } from './tag-index.js';

const NEWLINE = 0x0a;
const COMMA = 0x2c;
/** The comma and the line break between two lines. */
const GAP = 2;

/** A cache file with this content. Its rows move into the new bytes, which frees the old ones. */
export function renderFile(content: Renderable): Uint8Array {
  const rows = [...content.rows.values()];
  const index = renderTagIndex(content.rows);
  const more = stringifyJson(topFields(content)).slice(1, -1);
  const tail = encodeUtf8(`${more && `,${more}`}}\n`);
  // The first line has no comma before it.
  const size = rows.reduce((sum, row) => sum + GAP + row.end - row.start, rows.length ? -1 : 0);
  const file = new Uint8Array(HEADER.length + size + index.length + tail.length);
  file.set(encodeUtf8(HEADER));

  let at = HEADER.length;
  for (let first = 0; first < rows.length; ) {
    if (first > 0) file[at++] = COMMA;
    file[at++] = NEWLINE;
    // Lines that followed each other in the last file are copied in one piece.
    const { bytes, start } = rows[first] as Row;
    let end = start - GAP;
    for (
      let row = rows[first];
      row?.bytes === bytes && row.start === end + GAP;
      row = rows[++first]
    ) {
      end = row.end;
      moveLine(row, file, at + row.start - start, at + end - start);
    }
    file.set(bytes.subarray(start, end), at);
    at += end - start;
  }
  file.set(index, at);
  file.set(tail, at + index.length);
  return file;
}
