// A run's figures as Markdown.
import { CONTENDERS } from './contenders/index.js';
import { bytes, count, duration, table } from './format.js';
import { checkTargets, trackedFigures } from './targets.js';

const METRICS = [
  ['get', '`get`', duration],
  ['meanPut', 'steady `put`, mean', duration],
  ['put', 'steady `put`, median', duration],
  ['busyPut', 'steady `put`, main thread', duration],
  ['slowestPut', 'steady `put`, slowest', duration],
  ['putsPerCheckpoint', 'puts per checkpoint', count],
  ['lonePut', 'lone `put`', duration],
  ['burst', '1,000 puts at once', duration],
  ['remove', '`remove`', duration],
  ['open', 'open and first `get`', duration],
  ['firstPut', 'first `put`', duration],
  ['memory', 'retained memory', bytes],
];
const COSTS = [['foreign', "`put` after another process's"]];
const SCALING = [
  ['watchers', 'a change and a watcher for every key'],
  ['removals', 'reads behind pending removals'],
];
const GROWTH = [
  ['failing', 'puts held on a full disk, `maxBytes` 1 MB'],
  ['namespaces', 'namespaces used once'],
];
const STARTUP = [
  ['import', 'import'],
  ['firstSetting', 'import, open and first setting'],
  ['withNode', "the same with Node's own start"],
];

const cell = (value, format) => (value === undefined ? '–' : format(value));
const labelOf = (name) => CONTENDERS[name].label;

/** The small table that opens the page. It needs a full run. */
export function summary({ results }) {
  const columns = [
    ['`put`, 100 entries', 100, 'meanPut'],
    ['`put`, 10,000', 10_000, 'meanPut'],
    ['`get`, 10,000', 10_000, 'get'],
    ['Open, 10,000', 10_000, 'open'],
  ];
  const rows = ['ours', 'journal', 'sqlite', 'conf', 'lowdb', 'keyv-file'].map((name) => [
    CONTENDERS[name].longLabel ?? labelOf(name),
    ...columns.map(([, size, metric]) => duration(results[size][name][metric])),
  ]);
  return table([['Store', ...columns.map(([title]) => title)], ...rows], 1);
}

/** Everything that was measured, under headings. */
export function report(run) {
  const sections = [
    ['Targets', targets(run)],
    ['Figures without a target', tracked(run)],
    ['All figures', grid(run.results)],
    ['Starting an app', startup(run.startup)],
    ['Other work', otherWork(run.results)],
    ['Phones and web views', run.phones && phones(run.phones)],
  ];
  const shown = sections.filter(([, text]) => text);
  return [...shown.map(([title, text]) => `## ${title}\n\n${text}`), run.machine].join('\n\n');
}

function targets(run) {
  const rows = checkTargets(run).map(({ work, target, measured, isMet }) => [
    work,
    target,
    measured,
    isMet ? 'met' : '**missed**',
  ]);
  return rows.length > 0 && table([['Work', 'Target', 'Measured', 'Result'], ...rows], 2);
}

function tracked(run) {
  const rows = trackedFigures(run).map(({ work, measured }) => [work, measured]);
  return rows.length > 0 && table([['Work', 'Measured'], ...rows], 2);
}

function grid(results) {
  const hasFigure = (figures) => METRICS.some(([metric]) => figures?.[metric] !== undefined);
  const sizes = Object.entries(results).filter(([, all]) => Object.values(all).some(hasFigure));
  const names = Object.keys(CONTENDERS).filter((name) =>
    sizes.some(([, all]) => hasFigure(all[name])),
  );
  const rows = sizes.flatMap(([size, all]) =>
    [...METRICS, ['file', 'file', bytes]].flatMap(([metric, work, format]) => {
      const values = names.map((name) => all[name]?.[metric]);
      if (values.every((value) => value === undefined)) return [];
      return [[count(size), work, ...values.map((value) => cell(value, format))]];
    }),
  );
  return rows.length > 0 && table([['Entries', 'Work', ...names.map(labelOf)], ...rows], 2);
}

function startup(figures) {
  if (!figures) return undefined;
  const rows = STARTUP.map(([metric, work]) => [
    work,
    ...Object.values(figures).map((own) => duration(own[metric])),
  ]);
  return table([['In a new process', ...Object.keys(figures).map(labelOf)], ...rows], 1);
}

/** The figures that no peer has, in a table for each kind. */
function otherWork(results) {
  const tableOf = (head, kinds, suffixes, format) => {
    const rows = kinds.flatMap(([metric, work]) =>
      Object.entries(results)
        .filter(([, { ours }]) => ours?.[metric] !== undefined)
        .map(([size, { ours }]) => [
          work,
          count(size),
          ...suffixes.map((suffix) => format(ours[metric + suffix])),
        ]),
    );
    return rows.length > 0 ? table([['Work', ...head], ...rows], 1) : [];
  };
  return [
    tableOf(['Entries', 'Time', 'A plain `put`'], COSTS, ['', 'Put'], duration),
    tableOf(['Entries', 'Time per key'], SCALING, [''], duration),
    tableOf(['Count', 'Memory gained', 'Over as many again'], GROWTH, ['', 'Later'], bytes),
  ]
    .flat()
    .join('\n\n');
}

function phones({ table }) {
  return (
    'At 1,000 entries, on the same machine. The native side of Expo, Capacitor and Tauri is a stand-in\n' +
    'in memory, so their times are those of the JavaScript alone. The calls and bytes are what crosses\n' +
    `to the native side and back.\n\n${table}`
  );
}
