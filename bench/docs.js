// Puts a run's figures and chart in the manual.
import fs from 'node:fs';
import path from 'node:path';
import { drawChart } from './chart.js';
import { report, summary } from './report.js';
import { ROOT } from './setup.js';

const PAGE = path.join(ROOT, 'docs', 'performance.md');
/** What goes between `<!-- name:start -->` and `<!-- name:end -->`. */
const PARTS = { summary, figures: report };

const partPattern = (name) => new RegExp(`(<!-- ${name}:start -->).*?(<!-- ${name}:end -->)`, 's');

/** The page's text. Throws if there is nowhere to put the figures. */
export function readPage() {
  const text = fs.existsSync(PAGE) ? fs.readFileSync(PAGE, 'utf8') : '';
  const name = Object.keys(PARTS).find((name) => !partPattern(name).test(text));
  if (name === undefined) return text;
  throw new Error(
    `docs/performance.md must hold <!-- ${name}:start --> and then <!-- ${name}:end -->.`,
  );
}

export function writeDocs(run) {
  let text = readPage();
  for (const [name, render] of Object.entries(PARTS)) {
    text = text.replace(
      partPattern(name),
      (_, start, end) => `${start}\n\n${render(run)}\n\n${end}`,
    );
  }
  const chart = drawChart(run.results);
  fs.writeFileSync(PAGE, text);
  fs.writeFileSync(path.join(ROOT, 'docs', 'performance.svg'), chart);
}
