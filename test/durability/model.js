// What a cache should answer, worked out on a plain Map, one call after another.

const SEPARATOR = '\x1f';
export const OFFLINE = 'offline';

export class Model {
  entries = new Map();
  /** The fetch that a new caller would join, by key. */
  flights = new Map();
  /** Expired keys that a read has met, and that any later commit may therefore drop. */
  doomed = new Set();

  constructor(clock) {
    this.clock = clock;
  }

  isWithin = (entry, grace = 0) =>
    entry !== undefined && (entry.expiresAt === null || this.clock() < entry.expiresAt + grace);
  isUseless = (entry) => this.clock() >= (entry.staleUntil ?? entry.expiresAt ?? Infinity);

  store(key, payload, { ttl, tags = [] }, staleFor = 0) {
    const expiresAt = ttl === undefined ? null : this.clock() + ttl;
    const stale = ttl !== undefined && staleFor > 0 ? { staleUntil: expiresAt + staleFor } : {};
    this.entries.set(key, { payload, expiresAt, tags, ...stale });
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

  /** A write overtakes fetches when it is called, whether or not it then succeeds. */
  overtake(call) {
    if (!/^(put|update|remove|clear|invalidate)/.test(call.name)) return;
    for (const [key, flight] of this.flights) {
      if (!this.reach(call)(key, flight.tags)) continue;
      flight.isOvertaken = true;
      this.flights.delete(key);
    }
  }

  erase(call) {
    const gone = [...this.entries].filter(([key, { tags }]) => this.reach(call)(key, tags));
    for (const [key] of gone) this.entries.delete(key);
    return gone.filter(([, entry]) => this.isWithin(entry)).length;
  }

  /** Answers the least and the most that the count can be. */
  purge(prefix) {
    const gone = [...this.entries]
      .filter(([key, entry]) => key.startsWith(prefix) && this.isUseless(entry))
      .map(([key]) => key);
    for (const key of gone) this.entries.delete(key);
    return [gone.filter((key) => !this.doomed.has(key)).length, gone.length];
  }

  update(key, { value, options }) {
    const current = this.read(key);
    const payload = [current?.payload ?? null, value];
    this.store(key, payload, { ...options, tags: options.tags ?? current?.tags });
    if (current && options.ttl === undefined) {
      this.entries.set(key, { ...current, payload, tags: options.tags ?? current.tags });
    }
    return payload;
  }

  /** Answers a function that gives the caller's value once every fetch has ended. */
  fetch(key, call, fetched) {
    const { staleWhileRevalidate = 0, staleIfError = 0, tags = [] } = call.options;
    const entry = this.entries.get(key);
    if (this.isWithin(entry)) return () => entry.payload;
    if (!this.flights.has(key)) {
      this.flights.set(key, {
        call,
        tags: [],
        staleFor: Math.max(staleWhileRevalidate, staleIfError),
      });
      fetched.push(key);
    }
    const flight = this.flights.get(key);
    flight.tags.push(...tags, ...(entry?.tags ?? []));
    if (this.isWithin(entry, staleWhileRevalidate)) return () => entry.payload;
    return () => {
      if (!flight.call.isOffline) return flight.call.value;
      if (!flight.isOvertaken && this.isWithin(entry, staleIfError)) return entry.payload;
      throw new Error(OFFLINE);
    };
  }

  /** Ends the fetches, and stores what those not overtaken gave. */
  land() {
    for (const [key, { call, staleFor }] of this.flights) {
      if (!call.isOffline) this.store(key, call.value, call.options, staleFor);
    }
    this.flights.clear();
  }
}

export const prefixOf = (namespace) => namespace.map((name) => name + SEPARATOR).join('');
