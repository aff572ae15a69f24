// The project's speed and size targets, and how each is worked out from the figures.
import { bytes, count, times } from './format.js';

/** The two targets that name no number, "flat" and "no growth", are read as these. */
const FLAT = 2;
const NO_GROWTH = 0.01;

/** Answers `{ work, target, measured, isMet }` for each target whose figures were measured. */
export function checkTargets(results, bundle) {
  const figure = (size, name, metric) => results[size]?.[name]?.[metric] ?? Number.NaN;
  const ours = (size, metric) => figure(size, 'ours', metric);
  const rows = [];
  const atMost = (work, target, value, limit, format = times) => {
    if (Number.isNaN(value)) return;
    rows.push({ work, target, measured: format(value), isMet: value <= limit });
  };
  const nearFloor = (work, size, metric, limit) => {
    const ratio = ours(size, metric) / figure(size, 'floor', metric);
    atMost(work, `within ${limit}× the floor`, ratio, limit);
  };
  const fasterThan = (work, metric, name, factor, label = name) => {
    const ratio = figure(10_000, name, metric) / ours(10_000, metric);
    if (Number.isNaN(ratio)) return;
    const target = `${factor}× faster than ${label}`;
    rows.push({ work, target, measured: times(ratio), isMet: ratio >= factor });
  };

  fasterThan('`get`, 10,000', 'get', 'keyv-file', 5);
  fasterThan('`get`, 10,000', 'get', 'sqlite', 3, 'SQLite');
  const slope = ours(100_000, 'get') / ours(100, 'get');
  atMost('`get`, 100,000 against 100', `flat (read as within ${FLAT}×)`, slope, FLAT);

  for (const [metric, work] of [
    ['put', '`put` of an existing key'],
    ['insert', '`put` of a new key'],
  ]) {
    for (const size of [100, 10_000, 100_000]) {
      nearFloor(`${work}, ${count(size)}`, size, metric, size === 100 ? 2.5 : 1.5);
    }
    fasterThan(`${work}, 10,000`, metric, 'lowdb', 2.5);
    fasterThan(`${work}, 10,000`, metric, 'conf', 5);
  }
  fasterThan('1,000 puts at once, 10,000', 'burst', 'keyv-file', 2.5);

  for (const [metric, work] of [
    ['invalidate', '`invalidateByTag` of 1,000 in 10,000'],
    ['purge', '`purgeExpired` of 1,000 in 10,000'],
  ]) {
    const commits = ours(10_000, `${metric}Commits`);
    if (!Number.isNaN(commits)) {
      rows.push({ work, target: 'one commit', measured: count(commits), isMet: commits === 1 });
    }
    nearFloor(work, 10_000, metric, 3);
  }

  nearFloor('open and first `get`, 10,000', 10_000, 'open', 1.5);
  const extra = (ours(10_000, 'firstPut') - ours(10_000, 'put')) / figure(10_000, 'floor', 'open');
  const plusPut = (ratio) => `${times(ratio)} plus a put`;
  atMost('first `put`, 10,000', 'within 2× the open floor plus a put', extra, 2, plusPut);

  const stall = ours(100_000, 'stall') / figure(100_000, 'lowdb', 'stall');
  const fraction = (share) => `1/${(1 / share).toFixed(1)}`;
  atMost('longest stall, 100,000', "a twentieth of lowdb's", stall, 1 / 20, fraction);

  const memory = ours(100_000, 'memory');
  atMost(
    'retained memory, 100,000',
    "within 4× the file's size",
    memory / ours(100_000, 'file'),
    4,
  );
  atMost(
    'memory over 100,000 overwrites, 100,000',
    `no growth (read as within ${NO_GROWTH * 100}% of the file)`,
    ours(100_000, 'growth'),
    ours(100_000, 'file') * NO_GROWTH,
    bytes,
  );
  atMost('`/core`, minified and gzipped', '15 kB', bundle?.all ?? Number.NaN, 15_000, bytes);
  return rows;
}
