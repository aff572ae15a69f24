import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Fields, getOwn, isPlainObject } from '../base/json.js';
import { type Rules, rulesOf } from '../settings/rules.js';
import { type Path, partAt } from '../settings/trees.js';

type Issue = StandardSchemaV1.Issue;

/**
 * The rules of a store's settings. Without a schema, each value must be of its default's kind. A default
 * of `null` allows any value, and `[]` any items. A field with no default may hold anything.
 */
export function rulesOfStore(
  defaults: Fields,
  schema: StandardSchemaV1 | undefined,
  key: string,
): Rules {
  if (schema) return rulesOf(defaults, schema, key);
  const kindAt = (path: Path): string | undefined => {
    // A list or an item may be refused for what it holds, though it is of the right kind.
    const example = partAt(defaults, path);
    const isInList = path.some((_, depth) => Array.isArray(partAt(defaults, path.slice(0, depth))));
    if (isInList || example === undefined || example === null) return undefined;
    if (Array.isArray(example) && example.length > 0) return undefined;
    return kindOf(example);
  };
  return { ...rulesOf(defaults, schemaOfKinds(defaults), key), kindAt };
}

function schemaOfKinds(defaults: Fields): StandardSchemaV1 {
  const validate = (value: unknown): StandardSchemaV1.Result<unknown> => {
    const issues = issuesIn(value, defaults, []);
    return issues.length > 0 ? { issues } : { value };
  };
  return { '~standard': { version: 1, vendor: 'typed-cache-json', validate } };
}

function issuesIn(value: unknown, example: unknown, path: (string | number)[]): Issue[] {
  if (example === null || example === undefined) return [];
  const kind = kindOf(example);
  if (kindOf(value) !== kind) return [{ path, message: `it must be ${kind}` }];
  if (Array.isArray(example)) return issuesInItems(value as unknown[], example, path);
  if (!isPlainObject(example)) return [];
  return Object.keys(example).flatMap((name) =>
    issuesIn(getOwn(value as Fields, name), example[name], [...path, name]),
  );
}

/** An item must be like one of the default's. If it is like none, it is compared with the first. */
function issuesInItems(items: unknown[], examples: unknown[], path: (string | number)[]): Issue[] {
  if (examples.length === 0) return [];
  return items.flatMap((item, index) => {
    const fits = examples.some((example) => issuesIn(item, example, path).length === 0);
    return fits ? [] : issuesIn(item, examples[0], [...path, index]);
  });
}

function kindOf(value: unknown): string {
  if (typeof value === 'string') return 'text';
  if (typeof value === 'number') return 'a number';
  if (typeof value === 'boolean') return 'true or false';
  if (Array.isArray(value)) return 'a list';
  if (isPlainObject(value)) return 'an object';
  if (value === null || value === undefined) return 'nothing';
  return 'left out';
}
