// The entries that every contender stores, and a model of what its files should hold.

const TAGS = 100;
const TEXT =
  'Keeps notes on trains, maps and bread, answers within a day, and would rather be sent a letter ' +
  'than be called before noon on a weekday.';
const ABSENT = -1;

export const keyOf = (index) => `user:${String(index).padStart(6, '0')}`;
const tagOf = (index) => `group:${index % TAGS}`;

/** Each version has another length, so that no store can overwrite an entry where it lies. */
function jsonOf(index, version) {
  const about = TEXT.slice(0, 73 + ((index + version * 7) % 31));
  return (
    `{"id":${index},"version":${version},"name":"User ${index}",` +
    `"email":"user${index}@example.com","active":true,"roles":["reader","editor"],` +
    `"about":"${about}"}`
  );
}

export function entryOf(index, version) {
  // Parsed, so that the value shares no string with another and weighs what real data would.
  const value = JSON.parse(jsonOf(index, version));
  return { index, key: keyOf(index), value, tag: tagOf(index) };
}

/** Hands out entries to write, and remembers which version of each key is the latest. */
export class Model {
  #versions;
  #seed = 1;

  constructor(size) {
    this.size = size;
    this.#versions = new Int32Array(size);
  }

  /** The entries that a store starts with. */
  initial() {
    return Array.from({ length: this.size }, (_, index) => this.#entry(index));
  }

  /** A random existing entry's index. Every contender gets the same sequence. */
  pick() {
    this.#seed = (this.#seed * 48_271) % 2_147_483_647;
    return this.#seed % this.size;
  }

  /** This many different indexes, from all over the store. */
  pickMany(count) {
    const picked = new Set();
    while (picked.size < count) picked.add(this.pick());
    return [...picked];
  }

  /** The next version of an entry. */
  change(index = this.pick()) {
    this.#versions[index]++;
    return this.#entry(index);
  }

  forget(indexes) {
    for (const index of indexes) this.#versions[index] = ABSENT;
  }

  /** Throws unless `stored`, a Map of key to `{ value, tag }`, is exactly what was written. */
  check(stored) {
    let count = 0;
    this.#versions.forEach((version, index) => {
      if (version === ABSENT) return;
      count++;
      const found = stored.get(keyOf(index));
      if (JSON.stringify(found?.value) !== jsonOf(index, version) || found.tag !== tagOf(index)) {
        throw new Error(`version ${version} of ${keyOf(index)} is not on disk`);
      }
    });
    if (stored.size !== count) throw new Error(`${stored.size} entries on disk, not ${count}`);
  }

  #entry(index) {
    return entryOf(index, this.#versions[index]);
  }
}
