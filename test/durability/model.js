// What a cache should answer, worked out on a plain Map, one call after another.

const SEPARATOR = '\x1f';
export const OFFLINE = 'offline';

export class Model {
  entries = new Map();
  /** The fetch that a new caller would join, by key. */
  fetches = new Map();
  /** Expired keys that a read has met, and that any later commit may therefore drop. */
  doomed = new Set();

  constructor(clock) {
    this.clock = clock;
  }

  isWithin = (entry, grace = 0) =>
    entry !== undefined && (entry.expiresAt === null || this.clock() < entry.expiresAt + grace);
  isUseless = (entry) => !this.isWithin(entry, windowOf(entry));

  store(key, payload, options) {
    const expiresAt = options.ttl === undefined ? null : this.clock() + options.ttl;
    this.set(key, payload, expiresAt, options.tags ?? [], windowIn(options) ?? 0);
  }

  set(key, payload, expiresAt, tags, window) {
    const createdAt = this.clock();
    const stale = window > 0 ? { staleUntil: (expiresAt ?? createdAt) + window } : {};
    this.entries.set(key, { payload, createdAt, expiresAt, tags, ...stale });
    this.doomed.delete(key);
  }

  read(key) {
    const entry = this.entries.get(key);
    if (entry && this.isUseless(entry)) this.doomed.add(key);
    return this.isWithin(entry) ? entry : undefined;
  }

  /** A namespace's own live entries, by their short keys. */
  own(prefix) {
    return [...this.entries]
      .filter(([key, entry]) => key.startsWith(prefix) && this.isWithin(entry))
      .map(([key, entry]) => [key.slice(prefix.length), entry])
      .filter(([key]) => !key.includes(SEPARATOR));
  }

  /** The test for the keys that a write names, given each key's tags. */
  reach({ name, namespace, keys, tag }) {
    const prefix = prefixOf(namespace);
    if (name === 'clear') return (key) => key.startsWith(prefix);
    if (name === 'invalidateByTag')
      return (key, tags) => key.startsWith(prefix) && tags.includes(tag);
    const named = name.endsWith('Many') ? keys : [keys[0]];
    return (key) => named.some((short) => key === prefix + short);
  }

  /** A write discards fetches when it is called, whether or not it then succeeds. */
  discardFetches(call) {
    if (!/^(put|update|remove|clear|invalidate)/.test(call.name)) return;
    for (const [key, fetch] of this.fetches) {
      if (!this.reach(call)(key, fetch.tags)) continue;
      fetch.isDiscarded = true;
      this.fetches.delete(key);
    }
  }

  erase(call) {
    const gone = [...this.entries].filter(([key, { tags }]) => this.reach(call)(key, tags));
    for (const [key] of gone) this.entries.delete(key);
    return gone.filter(([, entry]) => this.isWithin(entry)).length;
  }

  /** Returns the least and the most that the count can be. */
  purge(prefix) {
    const gone = [...this.entries]
      .filter(([key, entry]) => key.startsWith(prefix) && this.isUseless(entry))
      .map(([key]) => key);
    for (const key of gone) this.entries.delete(key);
    return [gone.filter((key) => !this.doomed.has(key)).length, gone.length];
  }

  update(key, { value, options }) {
    const stored = this.entries.get(key);
    const current = stored && !this.isUseless(stored) ? stored : undefined;
    const payload = [current?.payload ?? null, value];
    if (current) {
      const expiresAt = options.ttl === undefined ? current.expiresAt : this.clock() + options.ttl;
      const window = windowIn(options) ?? windowOf(current);
      this.set(key, payload, expiresAt, options.tags ?? current.tags, window);
    } else this.store(key, payload, options);
    return payload;
  }

  /** Returns a function that gives the caller's value once every fetch has ended. */
  fetch(key, call, fetched) {
    const { staleWhileRevalidate = 0, staleIfError = 0, tags = [] } = call.options;
    const entry = this.entries.get(key);
    if (this.isWithin(entry, windowIn(call.options))) entry.tags = union(entry.tags, tags);
    if (this.isWithin(entry)) return () => entry.payload;
    if (!this.fetches.has(key)) {
      this.fetches.set(key, { call, tags: [], namedTags: [] });
      fetched.push(key);
    }
    const fetch = this.fetches.get(key);
    fetch.tags.push(...tags, ...(entry?.tags ?? []));
    fetch.namedTags = union(fetch.namedTags, tags);
    if (this.isWithin(entry, staleWhileRevalidate)) return () => entry.payload;
    return () => {
      if (!fetch.call.isOffline) return fetch.call.value;
      if (!fetch.isDiscarded && this.isWithin(entry, staleIfError)) return entry.payload;
      throw new Error(OFFLINE);
    };
  }

  /** Ends the fetches, and stores what those not discarded gave. */
  land() {
    for (const [key, { call, namedTags }] of this.fetches) {
      if (!call.isOffline) this.store(key, call.value, { ...call.options, tags: namedTags });
    }
    this.fetches.clear();
  }
}

/** The stale window that a write's options give, if they give one. */
export function windowIn({ staleWhileRevalidate, staleIfError }) {
  if ((staleWhileRevalidate ?? staleIfError) === undefined) return undefined;
  return Math.max(staleWhileRevalidate ?? 0, staleIfError ?? 0);
}

/** The stale window of an entry. With no expiry, it is counted from the time of writing. */
function windowOf({ createdAt, expiresAt, staleUntil }) {
  return staleUntil === undefined ? 0 : staleUntil - (expiresAt ?? createdAt);
}

const union = (first, second) => [...new Set([...first, ...second])];

export const prefixOf = (namespace) => namespace.map((name) => name + SEPARATOR).join('');
