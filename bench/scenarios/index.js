// What is measured. A scenario's `turn` runs in a contender's process, and returns samples by
// metric: times in milliseconds, memory in bytes.
import { burst, get, lone, open, put, putFigures, remove } from './basic.js';
import { foreign } from './costs.js';
import { checkpoint, journal } from './journal.js';
import { failing, memory, namespaces } from './memory.js';
import { removals, watchers } from './scaling.js';

export const SIZES = [100, 10_000, 100_000];

const JSON_STORES = ['ours', 'journal', 'conf', 'lowdb', 'keyv-file'];
const STORES = [...JSON_STORES, 'sqlite'];

const scaling = (turn) => ({
  contenders: ['ours'],
  turn,
  sizes: [3000, 30_000],
  rounds: () => 5,
  minSize: 2,
});
const growth = (turn) => ({
  contenders: ['ours'],
  turn,
  sizes: [100_000],
  isFresh: true,
  isExact: true,
  isEmpty: true,
});

/**
 * - `sizes` and `rounds(size)` are defaults, which the command line overrides.
 * - `isFresh`: each turn has a new process, and opens the store itself. Otherwise one process with
 *   an open store takes every turn, after one to warm up.
 * - `isExact`: one turn is enough.
 * - `isEmpty`: there is no starting file, and the turn checks and closes what it opens.
 * - `isDone(samples, rounds, size)` ends the turns, in place of a count of rounds.
 * - `summarize(samples, rounds)` returns each contender's figures, in place of medians.
 */
export const SCENARIOS = {
  get: { contenders: STORES, turn: get },
  put: {
    // The journal and SQLite have their own scenario, which waits for their checkpoints.
    contenders: ['ours', 'delayed', 'floor', 'conf', 'lowdb', 'keyv-file'],
    turn: put,
    sizes: [20, ...SIZES],
    summarize: putFigures,
  },
  journal,
  checkpoint: {
    contenders: ['journal'],
    turn: checkpoint,
    sizes: [100_000],
    minSize: 10_000,
    rounds: () => 5,
  },
  lone: { contenders: STORES, turn: lone, rounds: (size) => (size <= 10_000 ? 12 : 3) },
  burst: { contenders: [...STORES, 'floor'], turn: burst, sizes: [10_000], minSize: 2000 },
  remove: { contenders: ['ours', 'journal', 'sqlite'], turn: remove, sizes: [10_000] },
  open: {
    contenders: [...STORES, 'floor'],
    turn: open,
    isFresh: true,
    rounds: (size) => (size <= 10_000 ? 15 : 3),
  },
  // SQLite's memory is outside the JavaScript heap.
  memory: {
    contenders: JSON_STORES,
    turn: memory,
    sizes: [10_000, 100_000],
    isFresh: true,
    isExact: true,
  },
  foreign: { contenders: ['ours'], turn: foreign, sizes: [10_000] },
  watchers: scaling(watchers),
  removals: scaling(removals),
  failing: growth(failing),
  namespaces: growth(namespaces),
};

/** The sizes at which a scenario runs, given those that the command line asks for, if any. */
export function sizesOf(scenario, asked) {
  const { sizes = SIZES, minSize = 1 } = SCENARIOS[scenario];
  return (asked ?? sizes).filter((size) => size >= minSize);
}
