// A sync that makes a file longer must also put its new size on the device, which costs about as much
// again. So during a run of writes the journal ends in a line of spaces, which later lines overwrite.
// Only the holder of the lock writes there, and cuts off what is left before giving the lock up.

import fs from 'node:fs';
import { LEAST_PADDING } from '../../backends/json-file/format/journal-lines.js';
import { closing, openExisting, readAt, writeAll } from './descriptor.js';
import { attempt } from './errno.js';

/** How much is added at a time. */
const PADDING_BYTES = 64 * 1024;
/** More is added once a line of this length would not fit. */
const ROOM_BYTES = 8 * 1024;
const NEWLINE = 0x0a;
const SPACE = 0x20;

/** The padding of an open journal. */
export class Padding {
  /** Where the lines end. */
  size: number;
  /** Where the file ends. */
  private end: number;
  private readonly route: string;
  private readonly appending: number;
  /** A second descriptor, since Linux ignores the position of a write to one that appends. */
  private readonly overwriting: number;

  /** `route` leads to the journal through the lock, and `appending` has it open at `size` bytes. */
  constructor(route: string, appending: number, size: number) {
    this.route = route;
    this.appending = appending;
    this.overwriting = openExisting(route, 'overwrite');
    this.size = this.end = size;
  }

  /** Whether a line of this length leaves some padding over. */
  fits(length: number): boolean {
    return this.size + length + LEAST_PADDING < this.end;
  }

  /** Adds padding if little is left. It throws if no line may be written there. */
  replenish(): void {
    if (this.fits(ROOM_BYTES)) return;
    const spaces = Buffer.alloc(PADDING_BYTES, ' ');
    spaces[PADDING_BYTES - 1] = NEWLINE;
    writeAll(this.appending, spaces);
    this.end += PADDING_BYTES;
    // While the lock is still ours no seal lies in the padding, and any later one will allow for it.
    const { ino, size } = fs.statSync(this.route);
    const isOurs = (descriptor: number): boolean => fs.fstatSync(descriptor).ino === ino;
    if (size !== this.end || !isOurs(this.appending) || !isOurs(this.overwriting)) {
      throw new Error('the journal changed');
    }
    // The padding stays one line. A line could end just before the old break, and leave a stump.
    const oldBreak = this.end - PADDING_BYTES - 1;
    if (oldBreak > this.size) writeAll(this.overwriting, Uint8Array.of(SPACE), oldBreak);
  }

  /**
   * Writes a line that fits. Returns whether it can be read back through the lock, after the line
   * before it. If not, the lock was lost, or another program has changed the journal.
   */
  write(line: Uint8Array): boolean {
    const offset = this.size;
    writeAll(this.overwriting, line, offset);
    this.size += line.length;
    try {
      const read = (descriptor: number): Buffer => readAt(descriptor, offset - 1, line.length + 1);
      const found = closing(openExisting(this.route, 'read'), read);
      return found[0] === NEWLINE && found.subarray(1).equals(line);
    } catch {
      return false;
    }
  }

  /** Cuts the padding off. If that fails, the next writer makes a checkpoint. */
  trim(): void {
    attempt(() => {
      // In this order: nobody else appends to a journal that was padded while the lock was ours.
      const isPadded = readAt(this.overwriting, this.size, 1)[0] === SPACE;
      if (isPadded && fs.existsSync(this.route)) fs.ftruncateSync(this.overwriting, this.size);
    });
  }

  /** Leaves the file as it is. */
  close(): void {
    attempt(() => fs.closeSync(this.overwriting));
  }
}

/** Where an open journal's whole lines end, if padding follows them. */
export function findPadding(descriptor: number): number | undefined {
  const { size } = fs.fstatSync(descriptor);
  const start = Math.max(size - 2 * PADDING_BYTES, 0);
  const tail = readAt(descriptor, start, size - start);
  let end = tail.length - 1;
  if (tail[end] !== NEWLINE || tail[end - 1] !== SPACE) return undefined;
  while (tail[end] === SPACE || tail[end] === NEWLINE) end--;
  return start + tail.lastIndexOf(NEWLINE, end + 1) + 1;
}

/** Whether a read of a journal found padding, and beyond it a line that was written meanwhile. */
export function hasOvertakenWriter(journal: Buffer): boolean {
  const padding = journal.indexOf('\n ');
  return padding >= 0 && journal.includes('}]}\n', padding);
}
