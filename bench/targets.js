// The project's speed and size targets, and how each is worked out from the figures.
import { bytes, count, times } from './format.js';
import { COST_SIZE, SIZES } from './scenarios/index.js';

/** "Linear" and "bounded" name no number, and are read as these. */
const LINEAR = 2;
const BOUNDED = 1_000_000;

/** Each is `[metric, work, limit]`, with the limit as a ratio to a plain put. */
export const COSTS = [
  ['absent', '`remove` of an absent key', 0.25],
  ['reload', '`reload` of an unchanged file', 0.25],
  ['second', '`put` seen by a second cache', 1.3],
  ['foreign', "`put` after another process's", 2.5],
  ['watch', "`watch` of another process's `put`", 2.5],
];
export const SCALING = [
  ['watchers', 'a change and a watcher for every key'],
  ['removals', 'reads behind pending removals'],
];
export const GROWTH = [
  ['failing', 'puts held on a full disk, `maxBytes` 1 MB'],
  ['namespaces', 'namespaces used once'],
];

const atMost = (work, value, limit, unit) => ({
  work,
  target: `at most ${times(limit)} ${unit}`,
  value,
  measured: times(value),
  isMet: value <= limit,
});

const faster = (work, value, limit, peer) => ({
  work,
  target: limit === 1 ? `faster than ${peer}` : `at least ${times(limit)} as fast as ${peer}`,
  value,
  measured: times(value),
  isMet: limit === 1 ? value > 1 : value >= limit,
});

const within = (work, value, limit, unit = '') => ({
  work,
  target: `at most ${bytes(limit)} ${unit}`.trim(),
  value,
  measured: bytes(value),
  isMet: value <= limit,
});

/** Returns `{ work, target, measured, isMet }` for each target whose figures were measured. */
export function checkTargets({ results, startup, bundle }) {
  const figure = (size, name, metric) => results[size]?.[name]?.[metric] ?? Number.NaN;
  const sizesWith = (metric) =>
    Object.keys(results)
      .map(Number)
      .filter((size) => !Number.isNaN(figure(size, 'ours', metric)));
  return [
    ...comparisons(figure),
    ...startupTargets(startup),
    ...costTargets(figure, sizesWith),
    within('`/core`, gzipped', Number(bundle?.core), 30_000),
    within("a window's `connectCache` and `openSettings`, gzipped", Number(bundle?.window), 15_000),
  ].filter(({ value }) => !Number.isNaN(value));
}

function comparisons(figure) {
  /** Makes a target for each size. It is given the work's name and a ratio between contenders. */
  const at = (sizes, work, make) =>
    sizes.flatMap((size) => {
      const ratio = (metric, name, other, otherMetric = metric) =>
        figure(size, name, metric) / figure(size, other, otherMetric);
      return make(`${work}, ${count(size)}`, ratio);
    });
  const nearFloor = (metric, limit) => (work, ratio) =>
    atMost(work, ratio(metric, 'ours', 'floor'), limit, 'the floor');
  const nearFile = (name) => (work, ratio) =>
    atMost(work, ratio('memory', name, name, 'file'), 2.9, 'the file');
  return [
    at(SIZES, 'journal: steady `put`', (work, ratio) =>
      atMost(work, ratio('meanPut', 'journal', 'sqlite'), 1.25, 'SQLite'),
    ),
    at(SIZES, 'journal: lone `put`', (work, ratio) =>
      ['conf', 'lowdb', 'keyv-file'].map((peer) =>
        faster(work, ratio('lonePut', peer, 'journal'), 1, peer),
      ),
    ),
    at([100], 'steady `put`', nearFloor('put', 2)),
    at([10_000], 'steady `put`', nearFloor('put', 1.4)),
    at(SIZES, 'first `put`', (work, ratio) =>
      atMost(work, ratio('firstPut', 'ours', 'ours', 'put'), 3, 'a steady `put`'),
    ),
    at([10_000], '1,000 puts at once', (work, ratio) =>
      faster(work, ratio('burst', 'keyv-file', 'ours'), 2.5, 'keyv-file'),
    ),
    at(SIZES, '`get`', (work, ratio) => faster(work, ratio('get', 'sqlite', 'ours'), 3, 'SQLite')),
    at([10_000, 100_000], 'open and first `get`', nearFloor('open', 1.5)),
    at([100_000], 'retained memory', nearFile('ours')),
    at([100_000], 'journal: retained memory', nearFile('journal')),
  ].flat();
}

function startupTargets({ ours, conf } = {}) {
  return [
    ['import', 'importing the package'],
    ['firstSetting', 'import to first setting'],
  ].map(([metric, work]) => ({
    ...atMost(work, ours?.[metric] / conf?.[metric], 1 / 3, 'conf'),
    target: "at most a third of conf's time",
  }));
}

function costTargets(figure, sizesWith) {
  const ours = (size, metric) => figure(size, 'ours', metric);
  const costs = COSTS.map(([metric, work, limit]) => {
    const ratio = ours(COST_SIZE, metric) / ours(COST_SIZE, `${metric}Put`);
    return atMost(`${work}, ${count(COST_SIZE)}`, ratio, limit, 'a plain `put`');
  });
  const scaling = SCALING.flatMap(([metric, work]) => {
    const sizes = sizesWith(metric);
    const [small, large] = [sizes[0], sizes.at(-1)];
    // Sizes that are close would pass even if the work were quadratic.
    if (!(large >= 10 * small)) return [];
    const ratio = ours(large, metric) / ours(small, metric);
    return atMost(`${work}, ${count(large)}`, ratio, LINEAR, `the time per key at ${count(small)}`);
  });
  const growth = GROWTH.map(([metric, work]) =>
    within(`${work}, a second 100,000`, ours(100_000, `${metric}Later`), BOUNDED, 'more memory'),
  );
  return [...costs, ...scaling, ...growth];
}
