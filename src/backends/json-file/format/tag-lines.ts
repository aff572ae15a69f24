import { TAG_INDEX } from './content.js';

const TAG = /("(?:[^"\\\n]|\\.)*"):\[/y;
const COMMA = 0x2c;

/** The part of a tag's list that no entry has matched yet. `end` is the place of its bracket. */
interface Rest {
  at: number;
  end: number;
}

/**
 * Checks a file's tag index against its entries, one entry at a time and without parsing its lists.
 * An index that passes can be written again as it is.
 */
export class TagLines {
  /** Where the last tag's line ends in the text. */
  readonly end: number;
  private readonly text: string;
  private readonly lists = new Map<string, Rest>();
  private isRight: boolean;

  /** `text` is all that follows the entries. */
  constructor(text: string) {
    this.text = text;
    let end = TAG_INDEX.length + 1;
    let isRight = text.startsWith(`${TAG_INDEX}{\n`);
    for (let isMore = text[end + 1] === '"'; isRight && isMore; ) {
      TAG.lastIndex = end + 1;
      const name = TAG.exec(text)?.[1];
      const tag: string = name && JSON.parse(name);
      end = text.indexOf('\n', end + 1);
      isMore = text[end - 1] === ',';
      const list = { at: TAG.lastIndex, end: end - (isMore ? 2 : 1) };
      isRight = name !== undefined && text[list.end] === ']' && !this.lists.has(tag);
      this.lists.set(tag, list);
    }
    this.end = end;
    this.isRight = isRight && text[end + 1] === '}';
  }

  /** Takes the next entry, whose key, as JSON, should be the next in the list of each of its tags. */
  addEntry(name: string, tags: readonly string[]): void {
    const { text } = this;
    for (let index = 0; index < tags.length && this.isRight; index++) {
      const list = this.lists.get(tags[index] as string);
      if (list && text.slice(list.at, list.at + name.length) === name) {
        list.at += name.length;
        this.isRight = text.charCodeAt(list.at) === COMMA || list.at === list.end;
        list.at++;
      } else this.isRight = false;
    }
  }

  /** The tags in the order of their lines, if each lists just the keys of its entries. */
  verified(): string[] | undefined {
    const isWhole = [...this.lists.values()].every(({ at, end }) => at === end + 1);
    return this.isRight && isWhole ? [...this.lists.keys()] : undefined;
  }
}
