// The list of types in NSEC and NSEC3 records (RFC 4034 section 4.1.2).
import { Reader } from '../base/bytes.js';
import { malformed } from '../base/errors.js';

export class TypeBitmap {
  /** Rejects windows that are out of order or of an impossible length. */
  constructor(private readonly bytes: Buffer) {
    const reader = new Reader(bytes, 'a type bitmap');
    for (let previous = -1; reader.remaining > 0;) {
      const window = reader.uint(1);
      const length = reader.uint(1);
      if (window <= previous || length < 1 || length > 32) throw malformed('a type bitmap has a bad window');
      reader.skip(length);
      previous = window;
    }
  }

  has(type: number): boolean {
    const byte = (type & 0xff) >> 3;
    for (let at = 0; at < this.bytes.length; at += 2 + this.bytes[at + 1]!) {
      if (this.bytes[at] !== type >> 8) continue;
      return byte < this.bytes[at + 1]! && (this.bytes[at + 2 + byte]! & (0x80 >> (type & 7))) !== 0;
    }
    return false;
  }

  list(): number[] {
    const types: number[] = [];
    for (let at = 0; at < this.bytes.length; at += 2 + this.bytes[at + 1]!) {
      for (let bit = 0; bit < this.bytes[at + 1]! * 8; bit++) {
        if (this.bytes[at + 2 + (bit >> 3)]! & (0x80 >> (bit & 7))) types.push(this.bytes[at]! * 256 + bit);
      }
    }
    return types;
  }
}

export function encodeTypeBitmap(types: readonly number[]): Buffer {
  const windows = new Map<number, number[]>();
  for (const type of types.toSorted((a, b) => a - b)) {
    const bytes = windows.get(type >> 8) ?? [];
    const byte = (type & 0xff) >> 3;
    while (bytes.length <= byte) bytes.push(0);
    bytes[byte]! |= 0x80 >> (type & 7);
    windows.set(type >> 8, bytes);
  }
  return Buffer.from([...windows].flatMap(([window, bytes]) => [window, bytes.length, ...bytes]));
}
