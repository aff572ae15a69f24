// Turns the text of a settings file into members, each with its pieces of text and either a value or a
// typo. It reads what has one meaning, and guesses at nothing. It takes time in proportion to the text.

import { type Fields, setOwn } from '../../../../base/json.js';
import { MAX_DEPTH } from '../../../../base/limits.js';
import type { Container, Document, Member, Mistake, Value } from './document.js';
import {
  decodeString,
  gapEnd,
  hasLineBreak,
  isQuote,
  LostStructure,
  matchEnd,
  nameEnd,
  startsField,
  stringEnd,
  trailEnd,
} from './tokens.js';
import { leadingName, possibleNames, quotedNamesIn, skipUnreadable } from './unreadable.js';

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const KEYWORD = /[tT]rue|[fF]alse|null/y;
/** A heading or the like before the object. With a quote, a colon or a bracket it would be data. */
const HEADING = /[^"':[\]{}]+(?=\{)/y;
/** Text with more names than this that cannot be read was not typed by a person. */
const MOST_UNREADABLE = 1000;

/** Thrown up to the setting that it makes unreadable. It is no `Error`, which would cost a stack trace. */
class Typo {
  readonly mistake: Mistake;
  readonly at: number;

  constructor(mistake: Mistake, at: number) {
    this.mistake = mistake;
    this.at = at;
  }
}

/** Where a member stands. In a list, or anywhere inside one, a typo costs the whole list. */
interface Context {
  depth: number;
  closer: '}' | ']';
  isInList: boolean;
}

/** Reads a whole file. Throws {@link LostStructure}. */
export function readDocument(text: string): Document {
  return new Reader(text).readDocument();
}

class Reader {
  private readonly text: string;
  private at = 0;
  private unreadable = 0;

  constructor(text: string) {
    this.text = text;
  }

  readDocument(): Document {
    const { text } = this;
    // A crash can leave a block of zeros, and nothing shows which settings stood there.
    if (text.includes('\0\0')) throw new LostStructure('NUL bytes', text, text.indexOf('\0\0'));
    const opening = this.takeGap();
    if (this.at === text.length) return { opening, closing: '' };
    const heading = this.takeStray(matchEnd(HEADING, text, this.at));
    const root = this.readRoot();
    const closing = this.takeGap();
    const rest = text.slice(this.at);
    if (rest && (root.text[0] !== '{' || /[[\]{}]/.test(rest))) {
      throw new LostStructure('text after the last bracket', text, this.at);
    }
    return { opening, heading, root, closing, footer: this.takeStray(text.length) };
  }

  private readRoot(): Value {
    try {
      return this.readValue(0, false);
    } catch (error) {
      throw error instanceof Typo ? new LostStructure('not JSON', this.text, error.at) : error;
    }
  }

  private readValue(depth: number, isInList: boolean): Value {
    const { text, at: start } = this;
    const first = text[start];
    if (first === '{') return this.readContainer({ depth, closer: '}', isInList });
    if (first === '[') return this.readContainer({ depth, closer: ']', isInList: true });
    if (isQuote(first)) return this.readString();
    const keyword = this.take(matchEnd(KEYWORD, text, start));
    if (keyword) return { text: keyword, data: JSON.parse(keyword.toLowerCase()) };
    const number = this.take(matchEnd(NUMBER, text, start));
    if (!number) throw new Typo('value', start);
    if (!isExact(number)) throw new Typo('number', start);
    return { text: number, data: Number(number) };
  }

  private readString(): Value {
    const { text, at: start } = this;
    const quoted = this.take(stringEnd(text, start));
    const data = quoted ? decodeString(quoted) : undefined;
    if (data !== undefined) return { text: quoted, data };
    const seen = quoted || (/.*/.exec(text.slice(start))?.[0] ?? '');
    if (seen.includes('\\')) throw new Typo('backslash', start);
    throw new Typo(quoted ? 'value' : 'quote', start);
  }

  private readContainer(context: Context): Value {
    const { text, at: start } = this;
    if (context.depth === MAX_DEPTH) {
      throw new LostStructure(`past the limit of ${MAX_DEPTH} levels of nesting`, text, start);
    }
    this.at++;
    const container: Container = { opening: this.takeTrail(), members: [], closing: '' };
    const { members } = container;
    let lead = this.takeGap();
    while (text[this.at] !== context.closer) {
      if (this.at === text.length) throw new LostStructure('a bracket is not closed', text, start);
      const member = this.newMember(lead);
      if (context.isInList) this.readMember(member, context);
      else this.readSetting(member, context, members);
      const next = gapEnd(text, this.at);
      if (text[next] === ',') member.comma = this.take(next + 1);
      member.trail = this.takeTrail();
      members.push(member);
      lead = this.takeGap();
    }
    container.closing = lead;
    this.at++;
    const data = context.closer === ']' ? members.map(({ data }) => data) : fieldsOf(members);
    return { text: text.slice(start, this.at), data, container };
  }

  private readMember(member: Member, context: Context): void {
    if (context.closer === '}') this.readName(member);
    const start = this.at;
    const { text, data, container } = this.readValue(context.depth + 1, context.isInList);
    member.text = text;
    member.data = data;
    member.container = container;
    // An object has its own end, and its fields do not pay for what follows it.
    if (member.text[0] === '{' && !context.isInList) return;
    if (this.isAtEndOfMember(context)) return;
    // As in "C:\", where the backslash has hidden the closing quote.
    const hidesQuote = isQuote(member.text[0]) && member.text.includes('\\"');
    throw hidesQuote ? new Typo('backslash', start) : new Typo('value', gapEnd(this.text, this.at));
  }

  private readName(member: Member): void {
    const { text, at: start } = this;
    const end = nameEnd(text, start);
    const spelling = text.slice(start, end);
    const name = isQuote(spelling[0]) ? decodeString(spelling) : spelling;
    const colon = gapEnd(text, end);
    if (!spelling || name === undefined || text[colon] !== ':') throw new Typo('text', start);
    member.name = name;
    member.spelling = this.take(end);
    const value = gapEnd(text, colon + 1);
    const isMissing = hasLineBreak(text, colon, value) && startsField(text, value);
    member.colon = this.take(isMissing || text[value] === '}' ? colon + 1 : value);
  }

  /** A comma may be missing at the end of a line, and before a name. */
  private isAtEndOfMember({ closer }: Context): boolean {
    const { text, at } = this;
    const next = gapEnd(text, at);
    if (text[next] === ',' || text[next] === closer) return true;
    // As in "http"//example.org", where the comment is the rest of the string.
    if (text[at] === '/' && isQuote(text[at - 1])) return false;
    if (hasLineBreak(text, at, next)) return true;
    const standsApart = next > at || isQuote(text[next]);
    return closer === '}' && standsApart && startsField(text, next);
  }

  /** Reads a field, or else makes it a member that holds the unreadable text. */
  private readSetting(member: Member, context: Context, earlier: Member[]): void {
    try {
      this.readMember(member, context);
    } catch (error) {
      if (!(error instanceof Typo)) throw error;
      member.typo = error;
      this.skipSetting(member, earlier);
    }
  }

  private skipSetting(member: Member, earlier: Member[]): void {
    const { text } = this;
    const valueStart = member.start + member.spelling.length + member.colon.length;
    const { end, outline, closesList } = skipUnreadable(text, valueStart);
    if (member.name === undefined) {
      const endsList = closesList && quotedNamesIn(outline).length === 0;
      // As in 1,5 for one and a half.
      const endsValue = member.lead === '' && /^\w[^:=]*$/.test(outline);
      if (endsList || endsValue) joinToLastField(member, earlier);
    }
    const { name, start } = member;
    const names = name === undefined ? possibleNames(outline) : [name, ...quotedNamesIn(outline)];
    this.countUnreadable(names);
    this.at = end;
    Object.assign(member, {
      spelling: '',
      colon: '',
      text: text.slice(start, end),
      data: undefined,
      container: undefined,
      standsFor: names,
      label: name ?? leadingName(outline),
    });
  }

  /** Text outside the object. */
  private takeStray(end: number): Member | undefined {
    if (end === this.at) return undefined;
    const member = this.newMember('');
    const text = this.take(end);
    const standsFor = possibleNames(text);
    this.countUnreadable(standsFor);
    return { ...member, text, standsFor, typo: new Typo('text', member.start) };
  }

  private countUnreadable(names: string[]): void {
    this.unreadable += names.length;
    if (this.unreadable > MOST_UNREADABLE) {
      throw new LostStructure('too much that cannot be read', this.text, this.at);
    }
  }

  private newMember(lead: string): Member {
    const { at: start } = this;
    return {
      start,
      lead,
      name: undefined,
      spelling: '',
      colon: '',
      text: '',
      data: undefined,
      container: undefined,
      comma: '',
      trail: '',
    };
  }

  private takeGap(): string {
    return this.take(gapEnd(this.text, this.at));
  }

  private takeTrail(): string {
    return this.take(trailEnd(this.text, this.at));
  }

  private take(end: number): string {
    const piece = this.text.slice(this.at, end);
    this.at = end;
    return piece;
  }
}

/** The rest of a value shows that the field before it was not read whole, so the two become one. */
function joinToLastField(rest: Member, earlier: Member[]): void {
  let index = earlier.length - 1;
  while (index >= 0 && earlier[index]?.name === undefined) index--;
  if (index < 0) return;
  const [{ start, lead, name }] = earlier.splice(index) as [Member];
  Object.assign(rest, { start, lead, name, typo: new Typo('value', rest.start) });
}

/** An object's values. Of the fields with one name the last counts, and the others are marked. */
function fieldsOf(members: Member[]): Fields {
  const last = new Map<string, Member>();
  for (const member of members) {
    const { name } = member;
    if (name === undefined) continue;
    const twin = last.get(name);
    if (twin && !twin.typo) {
      Object.assign(twin, { standsFor: [name], label: name, typo: new Typo('twice', twin.start) });
    }
    last.set(name, member);
  }
  const fields: Fields = {};
  for (const [name, { data }] of last) if (data !== undefined) setOwn(fields, name, data);
  return fields;
}

/** Whether a number is in range and, if it is whole, keeps its digits. */
function isExact(literal: string): boolean {
  const number = Math.abs(Number(literal));
  if (!Number.isFinite(number)) return false;
  if (number <= Number.MAX_SAFE_INTEGER || /[.eE]/.test(literal)) return true;
  const digits = number.toExponential().replace(/\.|e.*/g, '');
  return new RegExp(`^-?${digits}0*$`).test(literal);
}
