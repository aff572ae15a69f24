export const count = (number) => Number(number).toLocaleString('en');

const rounded = (number) => count(number.toPrecision(3));

export function duration(milliseconds) {
  if (milliseconds >= 1000) return `${rounded(milliseconds / 1000)} s`;
  return milliseconds >= 1 ? `${rounded(milliseconds)} ms` : `${rounded(milliseconds * 1000)} µs`;
}

export function bytes(size) {
  return Math.abs(size) >= 1e6 ? `${rounded(size / 1e6)} MB` : `${rounded(size / 1e3)} kB`;
}

export const times = (ratio) => `${rounded(ratio)}×`;

/** A Markdown table that lines up in a terminal too. The first `left` columns are text. */
export function table(rows, left) {
  const widths = rows[0].map((_, column) => Math.max(3, ...rows.map((row) => row[column].length)));
  const rule = widths.map((width, column) => (column < left ? '-' : ':').padStart(width, '-'));
  const pad = (cell, column) => cell[column < left ? 'padEnd' : 'padStart'](widths[column]);
  return [rows[0], rule, ...rows.slice(1)]
    .map((row) => `| ${row.map(pad).join(' | ')} |`)
    .join('\n');
}
