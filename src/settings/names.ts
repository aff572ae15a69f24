import { checkOption } from '../base/errors.js';
import type { Fields } from '../base/json.js';
import { childOf, type Path } from './stored-values.js';

/**
 * The path that a name such as `'window.width'` stands for in `values`. A field whose own name holds
 * a dot wins. Where nothing matches, the rest is split at each dot, or with `keepRest` is one name.
 */
export function pathOf(name: string, values: unknown, keepRest = false): Path {
  for (let end = name.length; end >= 0; end = end && name.lastIndexOf('.', end - 1)) {
    const head = name.slice(0, end);
    const child = childOf(values, head);
    if (child !== undefined) {
      return head === name ? [head] : [head, ...pathOf(name.slice(end + 1), child, keepRest)];
    }
    if (end === 0) break;
  }
  return keepRest ? [name] : name.split('.');
}

/** The setting of this name, if there is one. */
export function valueAt(values: unknown, name: string): unknown {
  return pathOf(name, values).reduce(childOf, values);
}

/** The patch that holds `value` at `path`. */
export function patchAt(path: Path, value: unknown): Fields {
  return path.reduceRight((inner, name) => ({ [name]: inner }), value) as Fields;
}

/** Throws `INVALID_OPTION` unless `name` is a string. */
export function checkSettingName(name: unknown): asserts name is string {
  checkOption(typeof name === 'string', "A setting's name", 'a string');
}
