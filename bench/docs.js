// Puts a run's figures and chart in the manual.
import fs from 'node:fs';
import path from 'node:path';
import { drawChart } from './chart.js';
import { ROOT } from './setup.js';

const PAGE = path.join(ROOT, 'docs', 'performance.md');
const START = '<!-- bench:start -->';
const END = '<!-- bench:end -->';

/** The page's text up to and from the markers. Throws if there is nowhere to put the figures. */
export function readPage() {
  const text = fs.existsSync(PAGE) ? fs.readFileSync(PAGE, 'utf8') : '';
  const start = text.indexOf(START);
  const end = text.indexOf(END, start);
  if (start < 0 || end < 0) {
    throw new Error(`--write needs docs/performance.md to hold ${START} and then ${END}.`);
  }
  return { before: text.slice(0, start + START.length), after: text.slice(end) };
}

export function writeDocs(results, markdown) {
  const { before, after } = readPage();
  fs.writeFileSync(PAGE, `${before}\n\n${markdown}\n\n${after}`);
  fs.writeFileSync(path.join(ROOT, 'docs', 'performance.svg'), drawChart(results));
}
