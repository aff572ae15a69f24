import { CacheError, checkOption, quote } from '../base/errors.js';
import { isPlainObject } from '../base/json.js';
import { childOf, type Path, partAt } from './trees.js';

/** A name such as `'window.width'`, or the name of each level. */
export type Name = string | Path;

/** conf escapes a dot as `\.`, and names an item as `[0]`. */
const CONF_SYNTAX = /\\\.|\[\d+\]/;

/** A copy of a name that an app gave. Throws `INVALID_OPTION` if it is none. */
export function checkedName(name: unknown): Name {
  if (typeof name === 'string') return name;
  const isStep = (step: unknown): boolean => typeof step === 'string' || typeof step === 'number';
  const isPath = Array.isArray(name) && name.length > 0 && name.every(isStep);
  checkOption(isPath, "A setting's name", 'a string, or an array of names');
  return name.map(String);
}

/**
 * The path that a name stands for in `values`. A field whose own name holds a dot wins. Where nothing
 * matches, the rest is split at each dot, or with `keepRest` is one name.
 */
export function pathOf(name: Name, values: unknown, keepRest = false): Path {
  if (typeof name !== 'string') return name;
  if (childOf(values, name) !== undefined) return [name];
  // The longest start of the name that is a field.
  let dot = name.lastIndexOf('.');
  while (dot >= 0) {
    const head = name.slice(0, dot);
    const child = childOf(values, head);
    if (child !== undefined) return [head, ...pathOf(name.slice(dot + 1), child, keepRest)];
    dot = head.lastIndexOf('.');
  }
  return keepRest ? [name] : name.split('.');
}

/** The setting of this name, if there is one. */
export function valueAt(values: unknown, name: Name): unknown {
  return partAt(values, pathOf(name, values));
}

/** A dot path that leads to a default means that, whatever a stored field with a dot in its name says. */
export function preferringDefaults(name: Name, defaults: unknown): Name {
  if (typeof name !== 'string' || !name.includes('.')) return name;
  const path = pathOf(name, defaults);
  return partAt(defaults, path) === undefined ? name : path;
}

/** As {@link pathOf}, for a change. Throws `INVALID_OPTION` where that could not mean what was meant. */
export function writablePath(name: Name, values: unknown, keepRest = false): Path {
  const path = pathOf(name, values, keepRest);
  let part = values;
  for (const [depth, step] of path.entries()) {
    checkOption(!Array.isArray(part), 'An array', 'set as a whole');
    part = childOf(part, step);
    if (part !== undefined || typeof name !== 'string') continue;
    const newName = path.slice(depth).join('.');
    if (CONF_SYNTAX.test(newName)) {
      const problem =
        'is not read as conf reads it: no dot is escaped, and an array is set as a whole';
      throw ambiguous(name, problem, ['zoom', 'a.org']);
    }
  }
  return path;
}

/** Throws `INVALID_OPTION` if a dot path leads through a value, which setting it would destroy. */
export function checkLeadsThroughObjects(name: Name, values: unknown, defaults: unknown): void {
  if (typeof name !== 'string') return;
  const path = pathOf(name, values);
  for (const [depth, step] of path.slice(0, -1).entries()) {
    const here = path.slice(0, depth + 1);
    const part = partAt(values, here);
    if (part === undefined || isPlainObject(part)) continue;
    if (isPlainObject(partAt(defaults, here))) continue;
    // These two commonly stand for an object that is switched off.
    if ((part === null || part === false) && !step.includes('.')) continue;
    const meant = [...path.slice(0, depth), path.slice(depth).join('.')];
    throw ambiguous(name, `would replace the value of ${quote(step)}`, meant);
  }
}

function ambiguous(name: string, problem: string, example: Path): CacheError {
  const message = `The name ${quote(name)} ${problem}. Name each level, as in set([${example.map(quote).join(', ')}], value).`;
  return new CacheError('INVALID_OPTION', message);
}
