import type { EntryInfo } from '../backends/backend.js';
import { recognizeAcrossCopies } from '../base/copies.js';
import { checkOption, closedError } from '../base/errors.js';
import { warnOfUnknownOptions } from '../base/options.js';
import { type CacheCodec, defineCodec } from '../codecs/codec.js';
import type { CacheCore } from './core/cache-core.js';
import type { CacheOperation } from './core/events.js';
import { joinKey, prefixOf, SEPARATOR } from './keys/names.js';
import { type CodecOptions, WRITE_OPTIONS } from './options.js';

/** One namespace of a cache, without the types. Operations are functions that take one. */
export class CacheView {
  readonly core: CacheCore;
  readonly namespace: readonly string[];
  readonly prefix: string;

  constructor(core: CacheCore, namespace: readonly string[]) {
    this.core = core;
    this.namespace = Object.freeze(namespace);
    this.prefix = prefixOf(namespace);
  }

  /** The checked, stored form of a key. */
  fullKey(key: string): string {
    return joinKey(this.prefix, key);
  }

  /** An entry's key within this namespace. */
  ownKey({ key }: EntryInfo): string {
    return key.slice(this.prefix.length);
  }

  /** Whether an entry under this prefix is in this very namespace, and not in one below it. */
  owns({ key }: EntryInfo): boolean {
    return !key.includes(SEPARATOR, this.prefix.length);
  }

  /** Checks that a call's options are an object with `known` names, and returns its codec. */
  codecOf<T>(options: CodecOptions<T>, known: readonly string[] = WRITE_OPTIONS): CacheCodec<T> {
    // `put(key, value, 5000)` or `get(key, codec)` must not pass for a call with no options.
    const isOptions = typeof options === 'object' && options !== null && !('decode' in options);
    checkOption(isOptions, 'The options', 'an object such as { codec, ttl }');
    warnOfUnknownOptions(options, known, this.core.config.logger);
    const { codec } = options;
    return codec === undefined
      ? (this.core.config.defaultCodec as CacheCodec<T>)
      : defineCodec(codec);
  }

  count(isHit: boolean): void {
    this.core.counts.add(this.prefix, isHit);
  }

  checkOpen(): void {
    if (this.core.isClosed) throw closedError();
  }

  /** Runs a public operation: refused once the cache is closed, and reported if anyone listens. */
  run<T>(
    operation: CacheOperation,
    key: string | undefined,
    task: () => Promise<T>,
    isHit?: (result: T) => boolean,
  ): Promise<T> {
    const { events, isClosed } = this.core;
    if (isClosed) return Promise.reject(closedError());
    if (!events.isObserved(operation)) return task();
    return events.observe({ operation, namespace: this.namespace, key }, task, isHit);
  }
}

recognizeAcrossCopies(CacheView, 'CacheView.3');
