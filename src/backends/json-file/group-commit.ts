import { type Applied, applyBatch } from '../apply-batch.js';
import type { WriteBatch } from '../backend.js';
import { isErasure } from '../entry.js';
import type { Image } from './image.js';
import type { CacheFile } from './storage/cache-file.js';
import type { Operation, OperationQueue } from './writing/write-queue.js';

/** An operation that has run against the table, and whose caller has yet to hear. */
interface Outcome {
  applied?: Applied;
  settle(): void;
}

/** Whether a batch removes everything, and so has no use for what a damaged file held. */
export function isReset({ remove }: WriteBatch = {}): boolean {
  return isErasure(remove) && !remove.keys && !remove.tags && !remove.prefix;
}

/** Runs every waiting operation in order, and saves all their changes in one commit. */
export async function commitGroup(
  file: CacheFile,
  image: Image,
  queue: OperationQueue,
): Promise<void> {
  // Not a variable: in a `catch`, older Hermes does not see what a closure has assigned to one.
  const taken: { group?: Operation[] } = {};
  let outcomes: Outcome[] = [];
  try {
    await file.locked(async (disk) => {
      // Taken as late as possible, so that writes made while we waited for the lock come along.
      taken.group ??= queue.takeAll();
      outcomes = taken.group.map((operation) => run(operation, image));
      const changes = outcomes.flatMap(({ applied }) => applied?.changes ?? []);
      const erasures = outcomes.map(({ applied }) => applied?.remove).filter(isErasure);
      if (changes.length === 0 && !(await file.needsScrub(erasures))) return;
      queue.uncommitted = new Set(changes.map(({ key }) => key));
      await file.save(disk, erasures.length > 0, () => image.table.revert(changes));
    }, isReset(queue.waiting[0]?.batch));
    for (const { applied } of outcomes) if (applied) image.announce(applied);
    for (const { settle } of outcomes) settle();
  } catch (error) {
    refuse(taken.group ?? queue.takeAll(), image, error);
  } finally {
    queue.uncommitted.clear();
  }
}

/** Rejects the writes. The reads among them are answered as if those had never been called. */
export function refuse(operations: Operation[], image: Image, error: unknown): void {
  for (const { query, resolve, reject } of operations) {
    if (query && image.isLoaded) resolve(query(image.table));
    else reject(error);
  }
}

function run({ batch, query, resolve, reject }: Operation, { table }: Image): Outcome {
  try {
    const applied = batch && applyBatch(table, batch);
    const answer = applied ? applied.result : query?.(table);
    return { applied, settle: () => resolve(answer) };
  } catch (error) {
    // One write past a limit must not fail the others in its commit.
    return { settle: () => reject(error) };
  }
}
