/** What moves the cursor, reorders or breaks a line, cannot be seen, or is half a character. */
const CONTROL = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\p{Cs}\u200b\ufeff]/gu;
/** What takes two columns: emoji, and the East Asian blocks. */
const WIDE =
  /^(?:\p{Emoji_Presentation}|\p{Emoji}\ufe0f|[\u1100-\u115f\u2329\u232a\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{16fe0}-\u{1b2ff}\u{1f200}-\u{1f2ff}\u{20000}-\u{3ffff}])/u;
const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff]/gu;
/** One long key must not push every other row's columns off the screen. */
const WIDEST_COLUMN = 48;

const graphemes = new Intl.Segmenter();

/** Text that a terminal shows and does not act on. The escapes are JSON's, so JSON stays JSON. */
export function escapeControls(text: string): string {
  return text.replace(CONTROL, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/**
 * Rows as lines, with their columns aligned. After a cell too wide for its column, the row goes on
 * in the next line: nothing is cut off.
 */
export function table(rows: string[][], alignRight: number[] = []): string[] {
  const cells = rows.map((row) => row.map(escapeControls).map(measure));
  const widths: number[] = [];
  for (const row of cells) {
    row.forEach(({ width }, column) => {
      widths[column] = Math.max(widths[column] ?? 0, width > WIDEST_COLUMN ? 0 : width);
    });
  }
  return cells.flatMap((row) => {
    const lines: string[] = [];
    let line = '';
    let indent = 0;
    row.forEach(({ text, width }, column) => {
      const room = widths[column] ?? 0;
      const padding = ' '.repeat(Math.max(0, room - width));
      line += alignRight.includes(column) ? `${padding}${text}  ` : `${text}${padding}  `;
      indent += room + 2;
      if (width <= room) return;
      lines.push(line);
      line = ' '.repeat(indent);
    });
    return [...lines, line].map((text) => text.trimEnd()).filter(Boolean);
  });
}

/** Text with the number of columns it takes. */
function measure(text: string): { text: string; width: number } {
  if (/^[ -~]*$/.test(text)) return { text, width: text.length };
  let width = 0;
  for (const { segment } of graphemes.segment(text)) {
    width += WIDE.test(segment) ? 2 : [...segment.replace(NO_WIDTH, '')].length;
    // Beyond this the exact width changes nothing, and segmenting is slow.
    if (width > WIDEST_COLUMN) break;
  }
  return { text, width };
}
