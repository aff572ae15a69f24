// The figures, the targets and the machine, as Markdown.
import { CONTENDERS } from './contenders/index.js';
import { bytes, count, duration, table } from './format.js';
import { checkTargets } from './targets.js';

const METRICS = [
  ['get', '`get`', duration],
  ['put', '`put` of an existing key', duration],
  ['insert', '`put` of a new key', duration],
  ['burst', '1,000 puts at once', duration],
  ['invalidate', '`invalidateByTag` of 1,000', duration],
  ['invalidateCommits', 'commits in `invalidateByTag`', count],
  ['purge', '`purgeExpired` of 1,000', duration],
  ['purgeCommits', 'commits in `purgeExpired`', count],
  ['open', 'open and first `get`', duration],
  ['firstPut', 'first `put`', duration],
  ['stall', 'longest stall in steady puts', duration],
  ['memory', 'retained memory', bytes],
  ['growth', 'growth over 100,000 overwrites', bytes],
  ['laterGrowth', 'growth over 100,000 more', bytes],
  ['file', 'file', bytes],
];

export function report({ results, bundle, machine }) {
  const sections = [figures(results), targets(results, bundle), bundleLine(bundle), machine];
  return sections.filter(Boolean).join('\n\n');
}

function figures(results) {
  const names = Object.keys(CONTENDERS).filter((name) =>
    Object.values(results).some((byName) => byName[name]),
  );
  const rows = Object.entries(results).flatMap(([size, byName]) =>
    METRICS.flatMap(([metric, work, format]) => {
      const values = names.map((name) => byName[name]?.[metric]);
      if (values.every((value) => value === undefined)) return [];
      const cells = values.map((value) => (value === undefined ? '–' : format(value)));
      return [[count(size), work, ...cells]];
    }),
  );
  const head = ['Entries', 'Work', ...names.map((name) => CONTENDERS[name].label)];
  return rows.length > 0 && table([head, ...rows], 2);
}

function targets(results, bundle) {
  const rows = checkTargets(results, bundle).map(({ work, target, measured, isMet }) => [
    work,
    target,
    measured,
    isMet ? 'met' : '**missed**',
  ]);
  return rows.length > 0 && table([['Work, entries', 'Target', 'Measured', 'Result'], ...rows], 2);
}

function bundleLine(bundle) {
  return (
    bundle &&
    'Importing only `createTypedCache`, `JsonFileCacheBackend` and `openSettings` from `/core` ' +
      `takes ${bytes(bundle.typical)}, minified and gzipped.`
  );
}
