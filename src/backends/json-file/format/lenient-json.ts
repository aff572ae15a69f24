// The JSONC parsers on npm recurse, so a deeply nested file overflows their stack, and some assign
// `__proto__`. This scanner builds no values: it leaves that to `JSON.parse`.

const SPACE = /[ \t\r\n]*/y;
const COMMENT = /\/\/[^\r\n]*|\/\*[\s\S]*?\*\//y;
const LITERAL = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const PLAIN_CHARACTERS = /[ !#-[\]-\uffff]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/** Parses JSON that may have comments and trailing commas. An error names the line and column. */
export function parseLenientJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(toStrictJson(text));
  }
}

/** Returns `text` without comments and trailing commas, and shows each literal to `onLiteral`. */
export function toStrictJson(text: string, onLiteral?: (literal: string) => void): string {
  const closers: string[] = [];
  let strict = '';
  let copied = 0;
  let at = 0;

  const match = (pattern: RegExp): boolean => {
    pattern.lastIndex = at;
    if (!pattern.test(text)) return false;
    at = pattern.lastIndex;
    return true;
  };
  const take = (character: string | undefined): boolean => text[at] === character && ++at > 0;
  const cutFrom = (start: number): void => {
    strict += text.slice(copied, start);
    copied = at;
  };
  const skipSpace = (): void => {
    while (match(SPACE)) {
      const start = at;
      if (!match(COMMENT)) return;
      cutFrom(start);
    }
  };
  const expect = (found: boolean): void => {
    if (!found) throw syntaxError(text, at);
    skipSpace();
  };
  const takeString = (): boolean => {
    if (!take('"')) return false;
    while (match(PLAIN_CHARACTERS) && match(ESCAPE));
    if (!take('"')) throw syntaxError(text, at);
    return true;
  };

  skipSpace();
  for (;;) {
    // A member: its name if it is in an object, then a value or the opening of one.
    if (closers[closers.length - 1] === '}') {
      expect(takeString());
      expect(take(':'));
    }
    const start = at;
    const closer = take('{') ? '}' : take('[') ? ']' : undefined;
    if (closer) closers.push(closer);
    else if (match(LITERAL)) onLiteral?.(text.slice(start, at));
    else expect(takeString());
    skipSpace();
    if (closer && text[at] !== closer) continue;

    // After a member: closing brackets, up to a comma that another member follows.
    for (;;) {
      if (closers.length === 0) {
        expect(at === text.length);
        return strict + text.slice(copied);
      }
      if (take(',')) {
        const afterComma = at;
        while (match(SPACE) && match(COMMENT));
        const isTrailing = text[at] === closers[closers.length - 1];
        at = afterComma;
        if (isTrailing) cutFrom(at - 1);
        skipSpace();
        if (!isTrailing) break;
      }
      expect(take(closers.pop()));
    }
  }
}

function syntaxError(text: string, at: number): SyntaxError {
  let line = 1;
  let lineStart = 0;
  for (let end = text.indexOf('\n'); end >= 0 && end < at; end = text.indexOf('\n', lineStart)) {
    line++;
    lineStart = end + 1;
  }
  const what = at >= text.length ? 'cut short' : text[at] === '\0' ? 'a NUL byte' : 'not JSON';
  return new SyntaxError(`${what} at line ${line}, column ${at - lineStart + 1}`);
}
