import type { StandardSchemaV1 } from '@standard-schema/spec';
import { recognizeAcrossCopies } from '../base/copies.js';
import { CacheError, checkOption } from '../base/errors.js';
import { type JsonValue, jsonEqual } from '../base/json.js';
import { ignore } from '../base/logger.js';
import { isJson } from '../base/measure.js';
import { warnOfUnknownOptions } from '../base/options.js';
import { type CacheCodec, type CodecMigrations, defineCodec } from './codec.js';

/** A schema's refusal of a value. */
export class SchemaError extends Error {
  readonly issues: readonly StandardSchemaV1.Issue[];

  constructor(issues: readonly StandardSchemaV1.Issue[]) {
    super(describeIssues(issues));
    this.issues = issues;
  }
}

recognizeAcrossCopies(SchemaError, 'SchemaError');

/** Options of {@link schemaCodec}. */
export interface SchemaCodecOptions {
  /** How to read entries written under older `typeId`s. The result is validated. */
  migrations?: CodecMigrations | undefined;
}

/**
 * A codec that validates on the way in and out with any Standard Schema: Zod, Valibot, ArkType.
 *
 * Properties that the schema strips are not stored. A transform cannot be undone, so a schema that
 * turns a string into a Date stores its input, and refuses the Date. One that would change its own
 * output again is refused. Write such codecs with `defineCodec`.
 *
 * @example
 * const userCodec = schemaCodec('user:v1', z.object({ name: z.string() }));
 * const user = await cache.get('me', { codec: userCodec }); // { name: string } | undefined
 */
export function schemaCodec<Schema extends StandardSchemaV1>(
  typeId: string,
  schema: Schema,
  options: SchemaCodecOptions = {},
): CacheCodec<StandardSchemaV1.InferOutput<Schema>> {
  checkSchema(schema);
  warnOfUnknownOptions(options, ['migrations']);
  const decode = (input: unknown): unknown => {
    const result = validate(schema, input);
    if (result.issues) throw new SchemaError(result.issues);
    return result.value;
  };
  const encode = (value: unknown): JsonValue => {
    const output = decode(value);
    // The output has unknown properties stripped, so it is the one to store where that is possible.
    if (jsonEqual(output, value)) return output as JsonValue;
    const again = isJson(output) && validate(schema, output);
    if (!again || again.issues) return value as JsonValue;
    if (jsonEqual(again.value, output)) return output as JsonValue;
    throw new Error('its schema would change it again at each read and write. Use defineCodec');
  };
  return defineCodec({ typeId, encode, decode, migrations: options.migrations });
}

/** Throws `INVALID_OPTION` unless `schema` is a Standard Schema. */
export function checkSchema(schema: StandardSchemaV1): void {
  checkOption(schema?.['~standard'], 'schema', 'a Standard Schema, as from Zod or Valibot');
}

/** Runs a schema, which must be synchronous. */
export function validate(
  schema: StandardSchemaV1,
  input: unknown,
): StandardSchemaV1.Result<unknown> {
  const result = schema['~standard'].validate(input);
  if (!('then' in result)) return result;
  result.then(undefined, ignore);
  // Zod also returns a promise when one of its checks throws.
  throw new CacheError('INVALID_OPTION', 'schema must have no check that is async or throws.');
}

/** The property names that lead to an issue. */
export function issuePath(issue: StandardSchemaV1.Issue): string[] {
  return Array.from(issue.path ?? [], (step) => String(typeof step === 'object' ? step.key : step));
}

/** A schema's first few complaints, as one line. */
export function describeIssues(issues: readonly StandardSchemaV1.Issue[]): string {
  return issues
    .slice(0, 5)
    .map((issue) => `${issuePath(issue).join('.') || 'value'}: ${issue.message}`)
    .join('; ');
}
