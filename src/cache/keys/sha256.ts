// Written out because the key must be synchronous and alike on every runtime: WebCrypto is async,
// Hermes has no `crypto`, and a hash library would take a sixth of this package's size budget.

/** The first 32 bits of the fractions of a root of each of the first primes (FIPS 180-4). */
function constants(count: number, root: (prime: number) => number): number[] {
  const primes: number[] = [];
  for (let n = 2; primes.length < count; n++) if (primes.every((p) => n % p)) primes.push(n);
  return primes.map((prime) => ((root(prime) % 1) * 2 ** 32) | 0);
}

type State = [number, number, number, number, number, number, number, number];

const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));

let tables: { initial: number[]; rounds: number[] } | undefined;

/** The SHA-256, in hexadecimal, of a string's UTF-16BE code units. */
export function sha256(text: string): string {
  tables ??= { initial: constants(8, Math.sqrt), rounds: constants(64, Math.cbrt) };
  const message = new DataView(new ArrayBuffer(Math.ceil((text.length * 2 + 9) / 64) * 64));
  for (let i = 0; i < text.length; i++) message.setUint16(i * 2, text.charCodeAt(i));
  message.setUint8(text.length * 2, 0x80);
  message.setUint32(message.byteLength - 8, text.length / 2 ** 28);
  message.setUint32(message.byteLength - 4, text.length * 16);

  let hash = tables.initial;
  const words = new Int32Array(64);
  const word = (index: number): number => words[index] as number;
  for (let block = 0; block < message.byteLength; block += 64) {
    const state = tables.rounds.reduce(([a, b, c, d, e, f, g, h], constant, i): State => {
      if (i < 16) words[i] = message.getInt32(block + i * 4);
      else {
        const x = word(i - 15);
        const y = word(i - 2);
        const mixed =
          (rotate(x, 7) ^ rotate(x, 18) ^ (x >>> 3)) + (rotate(y, 17) ^ rotate(y, 19) ^ (y >>> 10));
        words[i] = word(i - 16) + word(i - 7) + mixed;
      }
      const first =
        h +
        (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) +
        ((e & f) ^ (~e & g)) +
        constant +
        word(i);
      const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
      return [(first + second) | 0, a, b, c, (d + first) | 0, e, f, g];
    }, hash as State);
    hash = hash.map((value, index) => (value + (state[index] as number)) | 0);
  }
  return hash.map((value) => (value >>> 0).toString(16).padStart(8, '0')).join('');
}
