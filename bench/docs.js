// Puts a run's figures in figures.md, and its summary and chart in the manual.
import fs from 'node:fs';
import path from 'node:path';
import { drawChart } from './chart.js';
import { report, summary } from './report.js';
import { BENCH, ROOT } from './setup.js';

const PAGE = path.join(ROOT, 'docs', 'performance.md');
const SUMMARY = /(<!-- summary:start -->).*?(<!-- summary:end -->)/s;
const HEAD =
  '# Figures\n\nWritten by `npm run bench -- --write`. The [README](README.md) has the method, and says where the time goes.';

/** The manual's page. Throws if there is nowhere to put the summary. */
export function readPage() {
  const text = fs.existsSync(PAGE) ? fs.readFileSync(PAGE, 'utf8') : '';
  if (SUMMARY.test(text)) return text;
  throw new Error(
    'docs/performance.md must hold <!-- summary:start --> and then <!-- summary:end -->.',
  );
}

export function writeDocs(run) {
  const text = readPage().replace(
    SUMMARY,
    (_, start, end) => `${start}\n\n${summary(run)}\n\n${end}`,
  );
  const chart = drawChart(run.results);
  fs.writeFileSync(PAGE, text);
  fs.writeFileSync(path.join(ROOT, 'docs', 'performance.svg'), chart);
  fs.writeFileSync(path.join(BENCH, 'figures.md'), `${HEAD}\n\n${report(run)}\n`);
}
