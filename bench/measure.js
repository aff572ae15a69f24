// Runs the scenarios: contenders take turns, one at a time, in an order that rotates each round.
import { fork } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { CONTENDERS } from './contenders/index.js';
import { syncFiles } from './quiet.js';
import { SCENARIOS, sizesOf } from './scenarios/index.js';
import { mapValues, median } from './statistics.js';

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

/** Returns the figures as `results[size][contender][metric]`. */
export async function measure({ scenarios, sizes, contenders, rounds }, folder, progress) {
  const plans = scenarios
    .flatMap((scenario) =>
      sizesOf(scenario, sizes).map((size) => ({
        scenario,
        size,
        folder: path.join(folder, String(size)),
        names: contenders.filter((name) => SCENARIOS[scenario].contenders.includes(name)),
        rounds: roundsOf(SCENARIOS[scenario], size, rounds),
      })),
    )
    .filter(({ names }) => names.length > 0);

  const results = {};
  for (const size of new Set(plans.map(({ size }) => size).sort((a, b) => a - b))) {
    const own = plans.filter((plan) => plan.size === size);
    const seeded = own.filter(({ scenario }) => !SCENARIOS[scenario].isEmpty);
    const step = (what) => progress(`${size.toLocaleString('en')} entries: ${what}`);
    step('writing the starting files');
    results[size] = await seed([...new Set(seeded.flatMap(({ names }) => names))], own[0]);
    for (const plan of own) {
      step(plan.scenario);
      const { summarize = medians } = SCENARIOS[plan.scenario];
      for (const [name, figures] of Object.entries(summarize(await takeTurns(plan), plan.rounds))) {
        results[size][name] = { ...results[size][name], ...figures };
      }
    }
  }
  return results;
}

const medians = (samples) => mapValues(samples, (byMetric) => mapValues(byMetric, median));

/** Large stores get fewer rounds, since the slowest peers take seconds for each turn. */
function roundsOf({ isExact, rounds }, size, asked) {
  if (isExact) return 1;
  return asked ?? rounds?.(size) ?? (size <= 10_000 ? 7 : 3);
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

/** Returns `samples[contender][metric]`. A scenario starts from new processes and the same files. */
async function takeTurns({ scenario, size, folder, names, rounds }) {
  const { isFresh, isEmpty, isDone } = SCENARIOS[scenario];
  const start = async (name) => {
    const own = path.join(folder, name);
    fs.rmSync(own, { recursive: true, force: true });
    if (!isEmpty) fs.cpSync(path.join(folder, `${seederOf(name)}-seed`), own, { recursive: true });
    const worker = new Worker(name, size, own);
    await worker.ask(isFresh ? 'load' : 'open');
    if (!isFresh) await worker.ask('warmUp', scenario);
    return worker;
  };
  const finish = async (worker, isLast) => {
    if (!isEmpty) {
      if (isLast) await worker.ask('check');
      await worker.ask('close');
    }
    await worker.stop();
  };

  const samples = Object.fromEntries(names.map((name) => [name, {}]));
  let workers;
  for (let round = 0, isLast = false; !isLast; round++) {
    if (isFresh || round === 0) workers = await Promise.all(names.map(start));
    for (let place = 0; place < workers.length; place++) {
      const worker = workers[(round + place) % workers.length];
      const own = samples[worker.name];
      for (const [metric, taken] of Object.entries(await worker.ask('turn', scenario))) {
        own[metric] = (own[metric] ?? []).concat(taken);
      }
    }
    isLast = isDone ? isDone(samples, rounds, size) : round === rounds - 1;
    if (isFresh || isLast) await Promise.all(workers.map((worker) => finish(worker, isLast)));
  }
  return samples;
}
