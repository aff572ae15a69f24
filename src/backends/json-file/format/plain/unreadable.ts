// Finds how far text that cannot be read reaches, and which settings it may stand for. It reads no value.

import {
  canEndString,
  gapEnd,
  hasLineBreak,
  isQuote,
  LostStructure,
  matchEnd,
  spaceEnd,
  startsField,
  stringEnd,
} from './tokens.js';

const WORD = /\\[^\r\n]|[^\s"'“”„‘’,[\]{}\\]+|[\s\S]/y;
/** A line that is meant as a setting or as a comment, and so does not continue the one before. */
const OWN_LINE = /#|[^[\]{:\r\n][^:=,\r\n]*[:=]/y;
const QUOTED_NAME = /["'“”„‘’]([^"'“”„‘’\r\n]+)["'“”„‘’]\s*:/g;
const NAME_AND_VALUE = /^["'“‘]?([\w$.-]+)["'”’]?\s*[:=]|^"([\w$.-]+)"[ \t]+[^\s,]/;

/** The reach of unreadable text. */
export interface Skipped {
  end: number;
  /** The text without what stands in brackets. */
  outline: string;
  /** Whether it closes a list that it has not opened. */
  closesList: boolean;
}

/** Passes over text up to the next field of the object around it, or that object's end. */
export function skipUnreadable(text: string, start: number): Skipped {
  const skipped: Skipped = { end: start, outline: '', closesList: false };
  const brackets = new Brackets();
  /** After a quote without a partner, what looks like a comment or a bare name may be in a string. */
  let isInString = false;
  for (;;) {
    const { end } = skipped;
    if (hasLineBreak(text, end, spaceEnd(text, end))) isInString = false;
    const at: number = isInString ? spaceEnd(text, end) : gapEnd(text, end);
    if (at === text.length) throw new LostStructure('a bracket is not closed', text, start);
    if (brackets.depth === 0 && endsBefore(text, end, at, isInString)) return skipped;

    skipped.end = matchEnd(WORD, text, at);
    if (isQuote(text[at])) {
      const closed = stringEnd(text, at);
      isInString = closed === at || !canEndString(text, closed);
      if (!isInString) skipped.end = closed;
    }
    if (brackets.depth === 0) {
      skipped.outline += text.slice(end, skipped.end);
      if (text[at] === ']') skipped.closesList = true;
    }
    brackets.pass(text.charAt(at));
  }
}

/** Whether unreadable text that has got to `end` stops there. Its next token would be at `at`. */
function endsBefore(text: string, end: number, at: number, isInString: boolean): boolean {
  if (text[at] === '}') return true;
  if (text[at] !== ',') return hasLineBreak(text, end, at) && isOwnLine(text, at);
  const afterSpace = spaceEnd(text, at + 1);
  const staysInString = isInString && !hasLineBreak(text, at, afterSpace);
  const next = staysInString ? afterSpace : gapEnd(text, afterSpace);
  if (text[next] === '}') return true;
  if (hasLineBreak(text, at, next)) return isOwnLine(text, next);
  return startsField(text, next) && (!isInString || isQuote(text[next]));
}

function isOwnLine(text: string, at: number): boolean {
  return matchEnd(OWN_LINE, text, at) > at;
}

/** The brackets that are open. A list ends at its own bracket, whatever braces it lacks or has too many. */
class Brackets {
  private readonly open: string[] = [];
  private lists = 0;

  get depth(): number {
    return this.open.length;
  }

  pass(character: string): void {
    const { open } = this;
    if (character === '[') this.lists++;
    if (character === '[' || character === '{') open.push(character);
    if (character === '}' && open[open.length - 1] === '{') open.pop();
    if (character === ']' && this.lists > 0) {
      open.length = open.lastIndexOf('[');
      this.lists--;
    }
  }
}

/** The names in quotes that stand before a colon. */
export function quotedNamesIn(outline: string): string[] {
  return Array.from(outline.matchAll(QUOTED_NAME), (match) => match[1] as string);
}

/** The name that text without a proper one plainly starts with, if it does. */
export function leadingName(outline: string): string | undefined {
  const match = NAME_AND_VALUE.exec(outline);
  return match?.[1] ?? match?.[2];
}

/** Every name that text without a proper one may stand for. Text with none stands for `''`. */
export function possibleNames(outline: string): string[] {
  const beforeColon = /^[^:]*(?=:)/.exec(outline)?.[0].replace(/["'“”„‘’\\\r\n]/g, '');
  const names = [leadingName(outline), beforeColon?.trim(), ...quotedNamesIn(outline)];
  const found = new Set(names.filter((name): name is string => Boolean(name)));
  return found.size > 0 ? [...found] : [''];
}
