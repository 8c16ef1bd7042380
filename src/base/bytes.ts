import { hash } from 'node:crypto';
import { malformed } from './errors.js';

export const EMPTY: Buffer = Buffer.alloc(0);

export function sha256(data: Uint8Array | string): Buffer {
  return digest('sha256', data);
}

/** By way of a string, which takes half the time: a Buffer from the pool needs no memory of its own. */
export function digest(algorithm: string, data: Uint8Array | string): Buffer {
  return Buffer.from(hash(algorithm, data, 'binary'), 'binary');
}

/** A Buffer over the same memory. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Decodes canonical base64 only: Node's own decoder skips whatever it does not understand. */
export function fromBase64(text: string, what: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  if (bytes.toString('base64') !== text) throw malformed(`${what} is not valid base64`);
  return bytes;
}

export function fromHex(text: string, what: string): Buffer {
  if (text.length % 2 !== 0 || /[^0-9a-f]/i.test(text)) throw malformed(`${what} is not valid hexadecimal`);
  return Buffer.from(text, 'hex');
}

/** A big-endian unsigned integer of up to six bytes. */
export function uint(width: number, value: number): Buffer {
  if (value >= 2 ** (8 * width)) throw malformed(`${value} does not fit in ${width} bytes`);
  const bytes = Buffer.allocUnsafe(width);
  bytes.writeUIntBE(value, 0, width);
  return bytes;
}

export function uint64(value: number | bigint): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigUInt64BE(BigInt(value));
  return bytes;
}

/** Bytes behind their length, as in RFC 5246 section 4.3. */
export function vector(width: number, bytes: Buffer): Buffer {
  return Buffer.concat([uint(width, bytes.length), bytes]);
}

/** Reads big-endian fields in order, and turns every overrun into a `malformed` error. */
export class Reader {
  offset = 0;

  constructor(
    readonly bytes: Buffer,
    private readonly what: string,
  ) {}

  get remaining(): number {
    return this.bytes.length - this.offset;
  }

  uint(width: number): number {
    let value = 0;
    for (let at = this.skip(width); at < this.offset; at++) value = value * 256 + this.bytes[at]!;
    return value;
  }

  uint64(): bigint {
    return this.bytes.readBigUInt64BE(this.skip(8));
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.offset);
  }

  vector(width: number): Buffer {
    return this.take(this.uint(width));
  }

  rest(): Buffer {
    return this.take(this.remaining);
  }

  /** Moves on, and returns the offset that it left. */
  skip(length: number): number {
    if (length > this.remaining) throw malformed(`${this.what} is cut short`);
    this.offset += length;
    return this.offset - length;
  }

  end(): void {
    if (this.remaining > 0) throw malformed(`${this.what} has ${this.remaining} bytes after its end`);
  }
}
