// Runs the scenarios: contenders take turns, one at a time, in an order that rotates each round.
import { fork } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { CONTENDERS } from './contenders/index.js';
import { syncFiles } from './quiet.js';
import { SCENARIOS } from './scenarios.js';

/** A contender's process, and the folder that holds its files. */
class Worker {
  #child;
  #exited;

  constructor(name, size, folder) {
    this.name = name;
    this.folder = folder;
    fs.mkdirSync(folder, { recursive: true });
    this.#child = fork(new URL('worker.js', import.meta.url), [name, String(size), folder], {
      execArgv: [...process.execArgv, '--expose-gc'],
    });
    this.#exited = new Promise((resolve) => this.#child.once('exit', resolve));
  }

  /** Once this resolves, the process is idle and its files are on the device. */
  async ask(command, argument) {
    const reply = new Promise((resolve) => this.#child.once('message', resolve));
    this.#child.send({ command, argument });
    const died = this.#exited.then(() => ({ error: 'its process ended' }));
    const { answer, error } = await Promise.race([reply, died]);
    if (error) throw new Error(`${this.name} failed in ${argument ?? command}: ${error}`);
    // Done from here: closing a file in the process that has it open would drop SQLite's locks.
    await syncFiles(this.folder);
    return answer;
  }

  async stop() {
    this.#child.disconnect();
    await this.#exited;
  }
}

/** Answers medians as `results[size][contender][metric]`. */
export async function measure({ scenarios, sizes, contenders, rounds }, folder, progress) {
  const results = {};
  for (const size of sizes) {
    const plans = scenarios
      .filter((scenario) => size >= (SCENARIOS[scenario].minSize ?? 0))
      .map((scenario) => ({
        scenario,
        size,
        folder: path.join(folder, String(size)),
        names: contenders.filter((name) => SCENARIOS[scenario].contenders.includes(name)),
        rounds: roundsOf(SCENARIOS[scenario], size, rounds),
      }))
      .filter(({ names }) => names.length > 0);
    if (plans.length === 0) continue;

    const step = (what) => progress(`${size.toLocaleString('en')} entries: ${what}`);
    const names = contenders.filter((name) => plans.some((plan) => plan.names.includes(name)));
    step('writing the starting files');
    results[size] = await seed(names, plans[0]);
    for (const plan of plans) {
      step(plan.scenario);
      for (const [name, turns] of await takeTurns(plan)) {
        for (const metric of Object.keys(turns[0])) {
          results[size][name][metric] = median(turns.flatMap((turn) => turn[metric]));
        }
      }
    }
  }
  return results;
}

/** Large stores get fewer rounds, since the slowest peers take seconds for each turn. */
function roundsOf({ isExact, isFresh }, size, asked) {
  if (isExact) return 1;
  if (asked) return asked;
  if (size <= 10_000) return 7;
  return isFresh ? 3 : 5;
}

const seederOf = (name) => CONTENDERS[name].seed ?? name;

async function seed(names, { size, folder }) {
  const sizes = {};
  await Promise.all(
    [...new Set(names.map(seederOf))].map(async (name) => {
      const worker = new Worker(name, size, path.join(folder, `${name}-seed`));
      sizes[name] = await worker.ask('seed');
      await worker.stop();
    }),
  );
  return Object.fromEntries(names.map((name) => [name, { file: sizes[seederOf(name)] }]));
}

/** Answers each contender's turns. Every scenario starts from new processes and the same files. */
async function takeTurns({ scenario, size, folder, names, rounds }) {
  const { isFresh } = SCENARIOS[scenario];
  const start = async (name) => {
    const own = path.join(folder, name);
    fs.rmSync(own, { recursive: true, force: true });
    fs.cpSync(path.join(folder, `${seederOf(name)}-seed`), own, { recursive: true });
    const worker = new Worker(name, size, own);
    await worker.ask(isFresh ? 'load' : 'open');
    if (!isFresh) await worker.ask('turn', scenario);
    return worker;
  };
  const finish = async (worker, isLast) => {
    if (isLast) await worker.ask('check');
    await worker.ask('close');
    await worker.stop();
  };

  const turns = new Map(names.map((name) => [name, []]));
  let workers;
  for (let round = 0; round < rounds; round++) {
    if (isFresh || round === 0) workers = await Promise.all(names.map(start));
    for (let place = 0; place < workers.length; place++) {
      const worker = workers[(round + place) % workers.length];
      turns.get(worker.name).push(await worker.ask('turn', scenario));
    }
    const isLast = round === rounds - 1;
    if (isFresh || isLast) await Promise.all(workers.map((worker) => finish(worker, isLast)));
  }
  return turns;
}

function median(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}
