// Finds the parts of the stored values that a schema refuses, so that each costs only itself.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkOption } from '../base/errors.js';
import { cloneJson, type Fields, jsonEqual, setOwn } from '../base/json.js';
import { describeIssues, issuePath } from '../codecs/schema.js';
import { childOf, compact, isContainer, namesIn, type Path } from './trees.js';

/** Runs the schema on complete settings. It never throws. */
export type Check = (input: Fields) => StandardSchemaV1.Result<Fields>;

/** What is left of some settings once their invalid parts are given up. */
export interface Salvaged {
  /** Each invalid part is replaced by its default, or by `undefined`, in arrays too. */
  valid: Fields;
  /** The schema's output for that. */
  value: Fields;
  /** What was wrong with the invalid parts. */
  problem: string | undefined;
}

/** A field or an item, and its default. */
interface Part {
  parent: Fields;
  name: string;
  fallback: unknown;
  /** Where the schema finds it. */
  path: Path;
}

/** A search that yields to ask whether its container passes now. It returns whether it has helped. */
type Search = Generator<void, boolean, boolean>;

/** A container with more parts than this is searched in runs, not part by part. */
const MANY_PARTS = 100;
/** The search of such a container validates about this many parts at most, over all its checks. */
const MAX_PARTS_CHECKED = 10_000_000;

/** Gives up as little of `full` as it takes to pass `check`. */
export function dropInvalid(full: Fields, defaults: Fields, check: Check): Salvaged {
  const root = { valid: cloneJson(full) };
  let problem: string | undefined;
  for (;;) {
    const result = check(compact(root.valid));
    if (!result.issues) return { valid: root.valid, value: result.value, problem };
    problem ??= describeIssues(result.issues);
    // A schema that has come to refuse the very defaults leaves nothing to fall back on.
    checkDefaults(!jsonEqual(root.valid, defaults), result.issues);

    const top = { parent: root, name: 'valid', fallback: defaults, path: [] };
    const itemNames = new Map<object, string[]>();
    const blamed = result.issues.flatMap(pathsOf).map((path) => blame(top, path, itemNames));
    const whole = blamed.filter((part) => part.isWhole);
    whole.forEach(restoreDefault);
    // A container is searched only when nothing inside it is known to be at fault.
    if (whole.length === 0) salvageDeepest(blamed, () => check(compact(root.valid)).issues ?? []);
  }
}

/** Searches the deepest containers side by side, so that a long list of them costs few checks. */
function salvageDeepest(blamed: Part[], check: () => readonly StandardSchemaV1.Issue[]): void {
  const depth = blamed.reduce((most, { path }) => Math.max(most, path.length), 0);
  const idOf = (path: Path): string => JSON.stringify(path.slice(0, depth));
  const deepest = blamed.filter(({ path }) => path.length === depth);
  const searches = new Map(deepest.map((part) => [idOf(part.path), salvage(part)]));
  const before = deepest.map(({ parent, name }) => cloneJson(childOf(parent, name)));
  let failing = new Set<string>();
  while (searches.size > 0) {
    for (const [id, search] of searches) {
      const { done } = search.next(!failing.has(id));
      if (done) searches.delete(id);
    }
    failing = new Set(check().flatMap(pathsOf).map(idOf));
  }
  // Last, since removing an item changes the paths of those after it.
  deepest
    .filter(({ parent, name }, index) => jsonEqual(childOf(parent, name), before[index]))
    .forEach(restoreDefault);
}

/** Zod reports unknown fields at their object, and lists them in `keys`. */
function pathsOf(issue: StandardSchemaV1.Issue & { keys?: unknown }): Path[] {
  const path = issuePath(issue);
  const keys: unknown[] = Array.isArray(issue.keys) ? issue.keys : [];
  return keys.length > 0 ? keys.map((key) => [...path, `${key}`]) : [path];
}

/** The deepest part along `path` that differs from its default, and whether all of it must go. */
function blame(
  part: Part,
  [step, ...rest]: Path,
  itemNames: Map<object, string[]>,
): Part & { isWhole: boolean } {
  const value = childOf(part.parent, part.name);
  if (!isContainer(value)) return { ...part, isWhole: true };
  if (step === undefined) return { ...part, isWhole: false };
  // The schema counts only the items that are left.
  if (Array.isArray(value) && !itemNames.has(value)) itemNames.set(value, namesIn(value));
  const name = itemNames.get(value)?.[Number(step)] ?? step;
  const inner = { ...partIn(part, name), path: [...part.path, step] };
  const child = childOf(value, name);
  if (!jsonEqual(child, inner.fallback)) return blame(inner, rest, itemNames);
  // Nothing can stand in for a required field of an object that has no default.
  return { ...part, isWhole: child === undefined && part.fallback === undefined };
}

/**
 * For a complaint about a container as a whole, such as a rule across fields or a longest length.
 * It returns `false`, with nothing changed, if no loss inside the container helps.
 */
function* salvage(part: Part): Search {
  const value = childOf(part.parent, part.name);
  const parts = (isContainer(value) ? namesIn(value) : [])
    .map((name) => partIn(part, name))
    .filter(({ name, fallback }) => !jsonEqual(childOf(value, name), fallback));
  if (parts.length > MANY_PARTS) return yield* salvageInRuns(parts);
  if (parts.length === 0) return false;

  // First the least loss: fields that are valid only together survive if one other is at fault.
  // Of several such items, the last one goes. Failing that, all go, and come back one by one.
  const isList = Array.isArray(value);
  const attempts = parts.map((inner) => [inner]);
  if (isList) attempts.reverse();
  attempts.push(parts);
  for (const suspects of attempts) {
    const helps = yield* salvageAmong(suspects);
    if (helps) return true;
  }
  // A list may have a shortest length as well as a longest.
  if (isList && parts.length > 2) return yield* salvageInRuns(parts);
  return false;
}

/** Gives up all the suspects. If that helps, as much of each comes back as passes. */
function* salvageAmong(suspects: Part[]): Search {
  const undos = suspects.map(restoreDefault);
  const helps = yield;
  if (!helps) {
    for (const undo of undos) undo();
    return false;
  }
  for (const [index, suspect] of suspects.entries()) {
    undos[index]?.();
    const passesWhole = yield;
    if (passesWhole) continue;
    const passesInPart = yield* salvage(suspect);
    if (!passesInPart) restoreDefault(suspect);
  }
  return true;
}

/**
 * A search in few checks, for a long list. All its parts go, and come back in runs, which grow while
 * they pass and shrink while they fail. Those that the search does not reach stay out.
 */
function* salvageInRuns(parts: Part[]): Search {
  const undos = parts.map(restoreDefault);
  const bringBack = (from: number, count: number): void => {
    for (const undo of undos.slice(from, from + count)) undo();
  };
  let checksLeft = Math.max(MAX_PARTS_CHECKED / parts.length, 64);
  let passes = yield;
  let size = 2 ** Math.floor(Math.log2(parts.length));
  let at = 0;
  let refused = 0;
  while (at < parts.length && checksLeft > 0) {
    checksLeft--;
    bringBack(at, size);
    const runPasses = yield;
    if (runPasses) {
      passes = true;
      refused = 0;
      at += size;
      size *= 2;
      continue;
    }
    parts.slice(at, at + size).forEach(restoreDefault);
    if (size > 1) size /= 2;
    else {
      // After many refusals in a row, as once a list is full, ever fewer parts are tried.
      const step = Math.max(1, Math.floor(refused / 8));
      refused += step;
      at += step;
    }
  }
  if (!passes) bringBack(0, parts.length);
  return passes;
}

/** Returns a function that undoes it. */
function restoreDefault({ parent, name, fallback }: Part): () => void {
  const value = childOf(parent, name);
  setOwn(parent, name, cloneJson(fallback));
  return () => setOwn(parent, name, value);
}

/** An item has no default, since a stored array replaces the default one. */
function partIn({ parent, name, fallback, path }: Part, inner: string): Part {
  const value = childOf(parent, name) as Fields;
  const innerFallback = Array.isArray(value) ? undefined : childOf(fallback, inner);
  return { parent: value, name: inner, fallback: innerFallback, path };
}

/** Throws `INVALID_OPTION` with the schema's complaints about the defaults, unless `isValid`. */
export function checkDefaults(
  isValid: boolean,
  issues: readonly StandardSchemaV1.Issue[],
): asserts isValid {
  checkOption(isValid, 'defaults', `valid for the schema (${describeIssues(issues)})`);
}
