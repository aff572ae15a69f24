import { decodeUtf8, fromCharCodes } from '../../../base/utf8.js';

/** What Windows-1252 has at 0x80 to 0x9F. Elsewhere it is Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/;

/** A file's text. It is `guessed` when nothing in the bytes says that the encoding is right. */
export interface DecodedText {
  text: string;
  guessed?: boolean;
}

/** Decodes a file as an editor may have saved it. Throws where any reading would garble it. */
export function decodeText(bytes: Uint8Array): DecodedText {
  const [first, second] = bytes;
  // JSON starts with an ASCII character, so without a BOM one zero byte shows UTF-16.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return utf16(bytes, true);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return utf16(bytes, false);

  const text = decodeUtf8(bytes);
  if (text !== undefined) return { text };
  const latin1 = fromCharCodes(bytes);
  if (UTF8_SEQUENCE.test(latin1)) {
    throw new Error(`invalid UTF-8 on line ${firstInvalidLine(bytes)}`);
  }
  const remap = (byte: string): string => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80);
  return { text: latin1.replace(/[\x80-\x9f]/g, remap), guessed: true };
}

function utf16(bytes: Uint8Array, littleEndian: boolean): DecodedText {
  if (bytes.length % 2) throw new Error(`UTF-16 cut short at byte ${bytes.length}`);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const units = new Uint16Array(bytes.length / 2).map((_, i) =>
    view.getUint16(i * 2, littleEndian),
  );
  return { text: fromCharCodes(units).replace(/^\ufeff/, '') };
}

function firstInvalidLine(bytes: Uint8Array): number {
  for (let line = 1, start = 0; ; line++) {
    const end = bytes.indexOf(0x0a, start);
    if (end < 0 || decodeUtf8(bytes.subarray(start, end)) === undefined) return line;
    start = end + 1;
  }
}
