import { checkOption } from '../../base/errors.js';

/** A Keyv 5 or 6 instance, a storage adapter of either, or anything else shaped like a `Map`. */
export interface KeyvLike {
  /** The value under a key, or a promise of it. */
  get(key: string): unknown;
  /** Stores a value. A result of `false` is a failure. */
  set(key: string, value: string): unknown;
  /** Removes a key. */
  delete(key: string): unknown;
}

type ErrorListener = (error: unknown) => void;
type Envelope = { value?: unknown } | undefined;

/** What an instance or an adapter may have besides. */
interface Extras extends KeyvLike {
  set(key: string, value: string, ttl?: number): unknown;
  namespace?: string | undefined;
  on?(event: 'error', listener: ErrorListener): unknown;
  off?(event: 'error', listener: ErrorListener): unknown;
  disconnect?(): unknown;
  /** Adapters. */
  iterator?(namespace?: string): AsyncIterable<[unknown, unknown]>;
  capabilities?: { methods?: { iterator?: { exists: boolean } } };
  /** Instances. */
  store?: Extras;
  getRaw?(key: string): Promise<Envelope>;
  /** Keyv 5 and Keyv 6, in that order. */
  deserializeData?(data: unknown): Promise<Envelope>;
  decode?(data: unknown): Promise<Envelope>;
}

/**
 * Any kind of Keyv store, made to reject when it fails. Keyv and several adapters meet a failure
 * with a miss or a success, and tell of it only in an `error` event.
 */
export class Connection {
  /** Whether the store can go through all that it holds. */
  readonly canScan: boolean;
  private readonly target: Extras;
  /** The adapter under `target`, or `target` itself if that is no Keyv instance. */
  private readonly adapter: Extras;
  private readonly isInstance: boolean;
  private lastFailure: { error: unknown } | undefined;
  private readonly onError: ErrorListener = (error) => {
    this.lastFailure = { error };
  };

  constructor(store: KeyvLike) {
    const isStore = [store?.get, store?.set, store?.delete].every((f) => typeof f === 'function');
    checkOption(isStore, 'The store', 'a Keyv instance or a Keyv storage adapter');
    const target: Extras = store;
    const isKeyv = typeof (target.deserializeData ?? target.decode) === 'function';
    const adapter = (isKeyv && target.store) || target;
    this.target = target;
    this.adapter = adapter;
    this.isInstance = adapter !== target;
    checkOption(!this.isInstance || target.getRaw, 'A Keyv instance', 'of version 5.5 or later');
    // Keyv 6 wraps a store that has no iterator in an adapter whose iterator yields nothing.
    const hasIterator = adapter.capabilities?.methods?.iterator?.exists !== false;
    this.canScan = adapter instanceof Map || (hasIterator && adapter.iterator !== undefined);
    // Both, since an instance can be told not to pass its adapter's errors on.
    for (const source of new Set([target, adapter])) source.on?.('error', this.onError);
  }

  /** The Keyv namespace, or `''`. */
  get namespace(): string {
    return this.target.namespace ?? '';
  }

  get(key: string): Promise<unknown> {
    const { target } = this;
    const name = this.qualify(key);
    // Keyv 5's `get` drops an adapter's rejection without even an event, and `getRaw` does not.
    return this.checked(async () =>
      this.isInstance
        ? (await target.getRaw?.(name))?.value
        : ((await target.get(name)) ?? undefined),
    );
  }

  set(key: string, text: string): Promise<void> {
    const { target } = this;
    const name = this.qualify(key);
    return this.checked(async () => {
      // To an instance, 0 turns its default TTL off. To a Keyv 6 adapter it would mean 1970.
      const result = await (this.isInstance ? target.set(name, text, 0) : target.set(name, text));
      if (result === false) throw new Error('the store refused a value');
    });
  }

  async delete(key: string): Promise<void> {
    const result = await this.checked(async () => this.target.delete(this.qualify(key)));
    // `false` stands both for "there was none" and for "it did not work".
    if (result === false && (await this.get(key)) !== undefined) {
      throw new Error('the store did not delete a key');
    }
  }

  /** Calls `visit` with every value in the namespace. Some stores add those of other namespaces. */
  scan(visit: (value: unknown) => void): Promise<void> {
    const { adapter, target } = this;
    return this.checked(async () => {
      const isMap = adapter instanceof Map;
      if (!isMap && (adapter.namespace ?? '') !== this.namespace) {
        throw new Error('its adapter also serves another Keyv namespace; give each its own');
      }
      // Keyv 5's own iterator throws on a key that another process deletes while it runs.
      for await (const [, raw] of isMap ? adapter : (adapter.iterator?.(target.namespace) ?? [])) {
        visit(this.isInstance ? await this.unwrap(raw) : raw);
      }
    });
  }

  async close(): Promise<void> {
    const { target, adapter } = this;
    await target.disconnect?.();
    for (const source of new Set([target, adapter])) source.off?.('error', this.onError);
  }

  /** SQL adapters find a namespace's keys by this prefix, which not every instance adds. */
  private qualify(key: string): string {
    return this.namespace ? `${this.namespace}:${key}` : key;
  }

  private async unwrap(raw: unknown): Promise<unknown> {
    const { target } = this;
    if (typeof raw !== 'string') return (raw as Envelope)?.value;
    try {
      return (await (target.deserializeData ?? target.decode)?.call(target, raw))?.value;
    } catch (error) {
      // Not JSON, so not written by Keyv: some other program's value in the same database.
      if (error instanceof SyntaxError) return undefined;
      throw error;
    }
  }

  /** An event does not say which call it is about, so it fails every call then under way. */
  private async checked<T>(call: () => Promise<T>): Promise<T> {
    const before = this.lastFailure;
    const throwIfReported = (): void => {
      if (this.lastFailure !== before) throw this.lastFailure?.error;
    };
    return call().finally(throwIfReported);
  }
}
