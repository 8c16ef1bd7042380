// The field types of a leaf, as docs/archive-format.md defines them.
import { isUtf8 } from 'node:buffer';
import { Reader } from '../base/bytes.js';
import { malformed } from '../base/errors.js';

const MOST_NUMBER_BYTES = 7;
const NUMBER_LIMIT = 2 ** (7 * MOST_NUMBER_BYTES);

export class FieldWriter {
  private buffer = Buffer.allocUnsafe(4096);
  private length = 0;

  /** Unsigned LEB128. */
  number(value: number): void {
    if (!Number.isInteger(value) || value < 0 || value >= NUMBER_LIMIT)
      throw malformed(`${value} is not a whole number that an entry can hold`);
    this.reserve(MOST_NUMBER_BYTES);
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.buffer[this.length++] = 0x80 | (rest % 0x80);
    this.buffer[this.length++] = rest;
  }

  raw(bytes: Buffer): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  bytes(bytes: Buffer): void {
    this.number(bytes.length);
    this.raw(bytes);
  }

  text(text: string): void {
    if (this.shortAscii(text)) return;
    const length = Buffer.byteLength(text);
    this.number(length);
    this.reserve(length);
    this.length += this.buffer.write(text, this.length);
  }

  list<T>(items: readonly T[], write: (item: T) => void): void {
    this.number(items.length);
    for (const item of items) write(item);
  }

  /** Returns a copy of what `write` wrote. One writer serves many calls, which spares an allocation for each. */
  collect(write: () => void): Buffer {
    this.length = 0;
    write();
    return Buffer.from(this.buffer.subarray(0, this.length));
  }

  /** Most text is a short name, for which a loop is several times cheaper than a call into Node. */
  private shortAscii(text: string): boolean {
    if (text.length >= 0x80) return false;
    this.reserve(1 + text.length);
    const { buffer, length } = this;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= 0x80) return false;
      buffer[length + 1 + at] = code;
    }
    buffer[length] = text.length;
    this.length += 1 + text.length;
    return true;
  }

  private reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(2 * (this.length + more));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}

/** Accepts only what `FieldWriter` writes. */
export class FieldReader extends Reader {
  number(): number {
    let value = 0;
    for (let place = 0, weight = 1; place < MOST_NUMBER_BYTES; place++, weight *= 0x80) {
      const byte = this.bytes[this.skip(1)]!;
      value += (byte & 0x7f) * weight;
      if (byte === 0 && place > 0) break;
      if (byte < 0x80) return value;
    }
    throw malformed('a number is padded or too large');
  }

  sized(): Buffer {
    return this.take(this.number());
  }

  text(): string {
    const start = this.skip(this.number());
    const text = this.bytes.toString('utf8', start, this.offset);
    if (text.includes('\ufffd') && !isUtf8(this.bytes.subarray(start, this.offset)))
      throw malformed('some text is not UTF-8');
    return text;
  }

  choice<T>(values: readonly T[], what: string): T {
    const code = this.number();
    const value = values[code];
    if (value === undefined) throw malformed(`${code} is not a known ${what}`);
    return value;
  }

  list<T>(read: () => T): T[] {
    const items: T[] = [];
    for (let left = this.number(); left > 0; left--) items.push(read());
    return items;
  }
}
