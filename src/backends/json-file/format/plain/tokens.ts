// The smallest parts of a settings file. Each function looks at one place in the text, and as a rule
// returns where what it found there ends.

const SPACE = /[\s\x85\u180e\u200b-\u200f\u2060]*/y;
const REST_OF_LINE = /[^\r\n]*/y;
const INDENT = /[ \t]*/y;
const BARE_NAME = /[\w$.\-\u00c0-\u167f\u1e00-\u1fff\u3040-\ud7ff]+/y;
const AFTER_STRING = /[ \t]*(?:[,:\]}\r\n]|\/[/*]|$)/y;
const PLAIN_STRING = /"[^"“”\\\r\n]*"/y;
const STRAIGHT_THEN_CURLY = /"[^"“”„\\\r\n]*[“”]/y;
const COMMENTS = /\/\/[^\r\n]*|\/\*[\s\S]*?\*\//g;

/** For each quote that opens a string, those that close it. */
const CLOSING_QUOTES: Record<string, string | undefined> = {
  '"': '"',
  "'": "'",
  '“': '“”„"',
  '”': '“”„"',
  '„': '“”„"',
  '‘': "‘’'",
  '’': "‘’'",
};

/** Thrown for text in which it is not clear what belongs to which object. */
export class LostStructure extends SyntaxError {
  readonly line: number;
  readonly column: number;

  constructor(what: string, text: string, at: number) {
    const { line, column } = placeFinder(text)(at);
    super(`${what} at line ${line}, column ${column}`);
    this.line = line;
    this.column = column;
  }
}

/** Returns a function that finds the line and column of each place, given in rising order. */
export function placeFinder(text: string): (at: number) => { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  let passed = 0;
  return (at) => {
    for (; passed < at; passed++) {
      const endsLine =
        text[passed] === '\n' || (text[passed] === '\r' && text[passed + 1] !== '\n');
      if (!endsLine) continue;
      line++;
      lineStart = passed + 1;
    }
    return { line, column: at - lineStart + 1 };
  };
}

/** The end of a sticky pattern's match, or `at` if there is none. */
export function matchEnd(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

/** The end of any space. */
export function spaceEnd(text: string, at: number): number {
  const code = text.charCodeAt(at);
  return code > 0x20 && code < 0x7f ? at : matchEnd(SPACE, text, at);
}

/** The end of any space and comments. */
export function gapEnd(text: string, at: number): number {
  for (let end = at; ; ) {
    const start = spaceEnd(text, end);
    end = commentEnd(text, start);
    if (end === start) return end;
  }
}

/** The end of the line, if only comments stand before it. Otherwise `at`. */
export function trailEnd(text: string, at: number): number {
  for (let end = at; ; ) {
    const start = matchEnd(INDENT, text, end);
    if (text[start] === '\r' || text[start] === '\n') return start;
    end = commentEnd(text, start);
    if (end === start) return at;
  }
}

function commentEnd(text: string, at: number): number {
  if (text[at] !== '/') return at;
  if (text[at + 1] === '/') return matchEnd(REST_OF_LINE, text, at);
  if (text[at + 1] !== '*') return at;
  const end = text.indexOf('*/', at + 2);
  if (end < 0) throw new LostStructure('a comment is not closed', text, at);
  return end + 2;
}

/** The comments in text that holds no string. */
export function commentsIn(gap: string): string[] {
  return gap.match(COMMENTS) ?? [];
}

/** Whether a line ends between two places. */
export function hasLineBreak(text: string, from: number, to: number): boolean {
  return to > from && /[\r\n]/.test(text.slice(from, to));
}

/** Whether a character can open a string. */
export function isQuote(character: string | undefined): boolean {
  return character === '"' || CLOSING_QUOTES[character ?? ''] !== undefined;
}

/** The end of a string, whatever its escapes, or `at` if none is closed on this line. */
export function stringEnd(text: string, at: number): number {
  const plain = matchEnd(PLAIN_STRING, text, at);
  if (plain > at) return plain;
  const end = closingQuoteEnd(text, at);
  if (end > at && canEndString(text, end)) return end;
  // An editor with smart quotes curls only the quote that was typed anew.
  const curled = matchEnd(STRAIGHT_THEN_CURLY, text, at);
  return curled > at && canEndString(text, curled) ? curled : end;
}

function closingQuoteEnd(text: string, start: number): number {
  const closing = CLOSING_QUOTES[text.charAt(start)];
  if (!closing) return start;
  let isEscaped = false;
  for (let at = start + 1; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '\n' || character === '\r') break;
    if (!isEscaped && closing.includes(character)) return at + 1;
    isEscaped = !isEscaped && character === '\\';
  }
  return start;
}

/** Whether what stands here usually follows a string. */
export function canEndString(text: string, at: number): boolean {
  AFTER_STRING.lastIndex = at;
  return AFTER_STRING.test(text);
}

/** What a string says, or `undefined` if it has an unknown escape or a control character. */
export function decodeString(quoted: string): string | undefined {
  const inside = quoted.slice(1, -1);
  if (!/[^ -[\]-\uffff]/.test(inside)) return inside;
  const asJson = (found: string): string => {
    if (found === '"') return '\\"';
    return found === "\\'" && quoted[0] === "'" ? "'" : found;
  };
  try {
    return JSON.parse(`"${inside.replace(/\\.|"/g, asJson)}"`);
  } catch {
    return undefined;
  }
}

/** The end of a name, with quotes or without. */
export function nameEnd(text: string, at: number): number {
  return isQuote(text[at]) ? stringEnd(text, at) : matchEnd(BARE_NAME, text, at);
}

/** Whether a name and its colon start here. */
export function startsField(text: string, at: number): boolean {
  const end = nameEnd(text, at);
  return end > at && text[spaceEnd(text, end)] === ':';
}
