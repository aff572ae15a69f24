import { fromCharCodes } from '../../base/utf8.js';

/** Bytes as the plugin takes them. */
export function toBase64(bytes: Uint8Array): string {
  return btoa(fromCharCodes(bytes));
}

/** The bytes that the plugin returned. */
export function fromBase64(text: string): Uint8Array {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
