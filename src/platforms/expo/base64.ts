// Older Hermes has neither `btoa` nor `atob`.

import { fromCharCodes } from '../../base/utf8.js';

const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const PADDING = 0x3d;

/** Bytes as padded base64. */
export function toBase64(bytes: Uint8Array): string {
  const codes = new Uint8Array(Math.ceil(bytes.length / 3) * 4).fill(PADDING);
  for (let bit = 0; bit < bytes.length * 8; bit += 6) {
    // A digit's six bits lie within these two bytes.
    const pair = ((bytes[bit >> 3] ?? 0) << 8) | (bytes[(bit >> 3) + 1] ?? 0);
    codes[bit / 6] = DIGITS.charCodeAt((pair >> (10 - (bit % 8))) & 0x3f);
  }
  return fromCharCodes(codes);
}

/** The bytes, or `undefined` for any text that {@link toBase64} would not have written. */
export function fromBase64(text: string): Uint8Array | undefined {
  const digits = text.replace(/==?$/, '');
  const bytes = new Uint8Array(Math.floor((digits.length * 6) / 8));
  for (let bit = 0; bit < bytes.length * 8; bit += 8) {
    // A byte's eight bits lie within these two digits.
    const at = Math.floor(bit / 6);
    const pair = (DIGITS.indexOf(digits.charAt(at)) << 6) | DIGITS.indexOf(digits.charAt(at + 1));
    bytes[bit / 8] = pair >> (4 - (bit % 6));
  }
  return toBase64(bytes) === text ? bytes : undefined;
}
