import { malformed } from './errors.js';

/** Base 32 without padding (RFC 4648 section 6), over any alphabet. */
export function toBase32(bytes: Uint8Array, alphabet: string): string {
  const codes: number[] = [];
  for (let bit = 0; bit < bytes.length * 8; bit += 5) {
    const pair = (bytes[bit >> 3]! << 8) | (bytes[(bit >> 3) + 1] ?? 0);
    codes.push(alphabet.charCodeAt((pair >> (11 - (bit & 7))) & 31));
  }
  return String.fromCharCode(...codes);
}

export function fromBase32(text: string, alphabet: string): Buffer {
  const bytes: number[] = [];
  let pending = 0;
  let bits = 0;
  for (const character of text) {
    const value = alphabet.indexOf(character);
    if (value < 0) throw malformed(`"${character}" is not a base 32 digit`);
    pending = ((pending & 0xff) << 5) | value;
    bits += 5;
    if (bits >= 8) {
      bits -= 8;
      bytes.push((pending >> bits) & 0xff);
    }
  }
  return Buffer.from(bytes);
}
