// The project's speed targets and the figures that it tracks, and how each is worked out.
import { bytes, duration, times } from './format.js';

const SIZE = 10_000;

const atMost = (work, value, limit, unit) => ({
  work,
  target: `at most ${times(limit)} ${unit}`,
  value,
  format: times,
  isMet: value <= limit,
});

const faster = (work, value, peer) => ({
  work,
  target: `faster than ${peer}`,
  value,
  format: times,
  isMet: value >= 1,
});

const ratio = (work, value, unit) => ({ work, value, format: () => `${times(value)} ${unit}` });
const amount = (work, value, format) => ({ work, value, format });

/** Only the rows that this run has the figures for, each with its `measured` text. */
const measured = (rows) =>
  rows
    .filter(({ value }) => Number.isFinite(value))
    .map((row) => ({ ...row, measured: row.format(row.value) }));

function readerOf(results) {
  const figure = (name, metric, size = SIZE) => results[size]?.[name]?.[metric];
  const over = (metric, name, other, size) =>
    figure(name, metric, size) / figure(other, metric, size);
  return { figure, over };
}

/** Returns `{ work, target, measured, isMet }` for each target whose figures were measured. */
export function checkTargets({ results, startup = {}, settings: { plain, schema } = {} }) {
  const { over } = readerOf(results);
  const start = (name) => startup[name]?.firstSetting / startup.conf?.firstSetting;
  return measured([
    atMost('Import, open and first setting', start('ours'), 0.3, "conf's"),
    atMost('The same with a store', start('store'), 0.3, "conf's"),
    atMost('`put`, 20 entries', over('put', 'ours', 'floor', 20), 2, 'the floor'),
    atMost('`put`, 10,000 entries', over('put', 'ours', 'floor'), 2, 'the floor'),
    atMost('Journal `put`, elapsed', over('meanPut', 'journal', 'sqlite'), 3, 'SQLite'),
    faster('`get`', over('get', 'sqlite', 'ours'), 'SQLite'),
    atMost('`set` beside 1 MB, until it returns', plain?.setOverStringify, 0.25, 'a stringify'),
    atMost('The same, until it is saved', plain?.setOverPut, 1.5, 'a `put`'),
    atMost('The same, until it is saved, with a schema', schema?.setOverPut, 1.5, 'a `put`'),
    atMost('An item of 5,000 that are changed', plain?.listGrowth, 2, 'one of 500'),
    atMost('The same with a schema', schema?.listGrowth, 2, 'one of 500'),
  ]);
}

/** Returns `{ work, measured }` for the figures that have no target, and should not grow unnoticed. */
export function trackedFigures({ results, settings: { plain, schema } = {}, sizes = [] }) {
  const { figure, over } = readerOf(results);
  const foreign = figure('ours', 'foreign') / figure('ours', 'foreignPut');
  return measured([
    ratio('Open with `purgeOnOpen`', over('open', 'ours', 'floor'), 'read and parse'),
    ratio('Retained memory', figure('ours', 'memory') / figure('ours', 'file'), 'the file'),
    ratio('Journal `put`, main thread', over('busyPut', 'journal', 'sqlite'), 'SQLite'),
    amount(
      'Longest stall in a checkpoint, 100,000 entries',
      figure('journal', 'stall', 100_000),
      duration,
    ),
    ratio("`put` after another process's", foreign, 'a plain `put`'),
    ratio('1,000 puts at once', over('burst', 'keyv-file', 'ours'), 'as fast as keyv-file'),
    ratio(
      '`set` beside 1 MB, until it returns, with a schema',
      schema?.setOverStringify,
      'a stringify',
    ),
    amount('1,000 sets at once', plain?.burst, duration),
    amount('1,000 sets at once, with a schema', schema?.burst, duration),
    ...sizes.map(({ name, size }) => amount(`Gzipped: ${name}`, size, bytes)),
  ]);
}
