import { encodeUtf8 } from '../../base/utf8.js';

/** Small enough to redo for one change, large enough that a big file has few pages. */
const PAGE_CHARACTERS = 32_768;

/** A stretch of the file: either `fresh` bytes, or those at `start` in the last output. */
export interface Piece {
  fresh: Uint8Array | undefined;
  start: number;
  length: number;
}

interface Page extends Piece {
  names: string[];
  dirty: boolean;
  /** The first line of a section has no comma before it. */
  isFirst: boolean;
}

/** A piece with this text. */
export function textPiece(text: string): Piece {
  const fresh = encodeUtf8(text);
  return { fresh, start: 0, length: fresh.length };
}

/** The members of one JSON object, a line each, in pages of which only the changed are redone. */
export class PagedSection {
  private pages: Page[] = [];
  private readonly pageOf = new Map<string, Page>();
  private readonly jsonOf: (name: string) => string | undefined;

  /** `jsonOf` answers a member's value as JSON, or `undefined` once the member is gone. */
  constructor(names: Iterable<string>, jsonOf: (name: string) => string | undefined) {
    this.jsonOf = jsonOf;
    this.append().names = [...names];
  }

  /** Notes that a member was added, changed or removed. Call `render` once before this. */
  touch(name: string): void {
    let page = this.pageOf.get(name);
    if (!page) {
      page = this.pages[this.pages.length - 1] ?? this.append();
      page.names.push(name);
      this.pageOf.set(name, page);
    }
    page.dirty = true;
  }

  /** The section's pieces, in order. */
  render(): Piece[] {
    const before = this.pages;
    this.pages = [];
    for (const page of before) {
      if (page.dirty || page.isFirst !== (this.pages.length === 0)) this.paginate(page.names);
      else this.pages.push(page);
    }
    return this.pages;
  }

  private paginate(names: string[]): void {
    let page: Page | undefined;
    let text = '';
    const finish = (): void => {
      if (page)
        Object.assign(page, textPiece(page.isFirst ? text.slice(1) : text), { dirty: false });
      page = undefined;
      text = '';
    };
    for (const name of names) {
      const json = this.jsonOf(name);
      if (json === undefined) {
        this.pageOf.delete(name);
        continue;
      }
      page ??= this.append();
      page.names.push(name);
      this.pageOf.set(name, page);
      text += `,\n${JSON.stringify(name)}:${json}`;
      if (text.length >= PAGE_CHARACTERS) finish();
    }
    finish();
  }

  private append(): Page {
    const isFirst = this.pages.length === 0;
    const page: Page = { fresh: undefined, start: 0, length: 0, names: [], dirty: true, isFirst };
    this.pages.push(page);
    return page;
  }
}
