import type { WriteBatch } from '../../backend.js';
import type { Follower } from '../../direct-access.js';
import { isErasure } from '../../entry.js';
import type { EntryTable, RowChange } from '../../entry-table.js';
import type { Row } from '../../row.js';
import type { Member } from './member.js';

/** A call that waits its turn: a write with its `batch`, or a read with its `query`. */
export interface Call {
  batch?: WriteBatch | undefined;
  follower?: Follower | undefined;
  query?: ((table: EntryTable) => unknown) | undefined;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Calls of one backend that run in one turn, and whose writes are saved together. */
export class Group {
  readonly member: Member;
  readonly calls: Call[] = [];
  readonly batches: WriteBatch[] = [];
  /** Set if this stands for a `reload`, which may change any key. */
  readonly isReload: boolean;
  private hasRun = false;
  private changes: readonly RowChange[] = [];
  /** What the first `indexed` batches could change. It is built only if a read asks. */
  private index: { keys: Set<string>; tags: Set<string>; prefixes: Set<string> } | undefined;
  private indexed = 0;
  private hasPurge = false;

  constructor(member: Member, isReload = false) {
    this.member = member;
    this.isReload = isReload;
  }

  /** The changes that are in the table while their save runs, and may yet be taken back. */
  get uncommitted(): readonly RowChange[] {
    return this.changes;
  }

  /** Whether its calls have run for good, so that only their callers have yet to hear. */
  get isDone(): boolean {
    return this.hasRun;
  }

  markDone(): void {
    this.hasRun = true;
  }

  add(call: Call): void {
    this.calls.push(call);
    if (call.batch) this.batches.push(call.batch);
  }

  /** Takes out the reads that no write precedes. */
  takeLeadingReads(): Call[] {
    const firstWrite = this.calls.findIndex(({ batch }) => batch);
    return this.calls.splice(0, firstWrite < 0 ? Infinity : firstWrite);
  }

  noteUncommitted(changes: readonly RowChange[]): void {
    this.changes = changes;
    this.index = undefined;
    this.indexed = 0;
  }

  /** Whether one of the writes could change this key's entry, which is now `row`. */
  affects(key: string, row: Row | undefined): boolean {
    this.index ??= {
      keys: new Set(this.changes.map((change) => change.key)),
      tags: new Set(),
      prefixes: new Set(),
    };
    const { keys, tags, prefixes } = this.index;
    while (this.indexed < this.batches.length) {
      const { put = [], remove, expire, discard = [] } = this.batches[this.indexed++] as WriteBatch;
      for (const entry of put) keys.add(entry.key);
      for (const entry of discard) keys.add(entry.key);
      for (const tag of expire?.tags ?? []) tags.add(tag);
      if (remove?.keys) for (const name of remove.keys) keys.add(name);
      else if (remove?.tags) for (const tag of remove.tags) tags.add(tag);
      else if (remove?.expiredAt !== undefined) this.hasPurge = true;
      else if (remove) prefixes.add(remove.prefix ?? '');
    }
    if (keys.has(key)) return true;
    if (!row) return false;
    if (this.hasPurge && row.expiresAt !== null) return true;
    if (row.tags.some((tag) => tags.has(tag))) return true;
    for (let end = 0; prefixes.size > 0 && end <= key.length; end++) {
      if (prefixes.has(key.slice(0, end))) return true;
    }
    return false;
  }
}

/** The unfinished calls on a file, in the order in which they will run. */
export class CallQueue {
  private waiting: Group[] = [];
  /** The group that each backend's next call joins. */
  private readonly gathering = new Map<Member, Group>();

  get groups(): readonly Group[] {
    return this.waiting;
  }

  /** Adds a call. If its group is new, the caller must give that a turn. */
  add(member: Member, call: Call): { group: Group; isNew: boolean } {
    // An erasure, such as a logout, keeps its place among the other backends' calls.
    const othersGather = this.gathering.size > (this.gathering.has(member) ? 1 : 0);
    if (othersGather && isErasure(call.batch?.remove)) this.gathering.clear();
    const known = this.gathering.get(member);
    if (known) {
      known.add(call);
      return { group: known, isNew: false };
    }
    const group = new Group(member);
    group.add(call);
    this.gathering.set(member, group);
    this.waiting.push(group);
    return { group, isNew: true };
  }

  /** Holds the backend's later calls back until the returned group is removed. */
  addReload(member: Member): Group {
    const group = new Group(member, true);
    this.gathering.delete(member);
    this.waiting.push(group);
    return group;
  }

  /** Lets no more calls join a group. */
  close(group: Group): void {
    if (this.gathering.get(group.member) === group) this.gathering.delete(group.member);
  }

  remove(group: Group): void {
    this.close(group);
    this.waiting = this.waiting.filter((other) => other !== group);
  }

  /** Moves some backends' calls to the queue of another file. */
  handOver(members: readonly Member[], other: CallQueue): void {
    for (const group of this.waiting.filter(({ member }) => members.includes(member))) {
      this.remove(group);
      other.waiting.push(group);
    }
  }

  /** Whether a read of these keys, or with none named of any key, need wait for no earlier call. */
  isSettled(member: Member, keys: readonly string[] | undefined, table: EntryTable): boolean {
    return this.waiting.every((group) => {
      if (group.isReload) return group.member !== member;
      if (!keys) return group.batches.length === 0;
      return !keys.some((key) => group.affects(key, table.rows.get(key)));
    });
  }
}
