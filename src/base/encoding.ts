// Text files as people save them: UTF-8, UTF-16 or Windows-1252, marked or not, with any line ends.
import { isUtf8 } from 'node:buffer';
import { EMPTY } from './bytes.js';

type WideEncoding = 'utf-16le' | 'utf-16be';

const SNIFF_BYTES = 4;
const LF = 0x0a;
const CR = 0x0d;

/** Decodes a whole file. Every line of the result ends in a bare line feed. */
export function decodeText(bytes: Buffer): string {
  const decoder = new TextStreamDecoder();
  return decoder.write(bytes) + decoder.end();
}

/** Decodes a file piece by piece, as `decodeText` does at once. */
export class TextStreamDecoder {
  private held = EMPTY;
  private sniffed = false;
  private wide: InstanceType<typeof TextDecoder> | undefined;
  private endedInCr = false;

  write(chunk: Buffer): string {
    this.held = Buffer.concat([this.held, chunk]);
    if (!this.sniffed && this.held.length < SNIFF_BYTES) return '';
    return this.drain(false);
  }

  end(): string {
    return this.drain(true);
  }

  private drain(final: boolean): string {
    if (!this.sniffed) {
      const encoding = wideEncodingOf(this.held);
      this.wide = encoding && new TextDecoder(encoding);
      this.sniffed = true;
    }
    const length = this.wide || final ? this.held.length : lastBoundary(this.held);
    const ready = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    return this.normalize(this.wide?.decode(ready, { stream: !final }) ?? decodeNarrow(ready));
  }

  private normalize(text: string): string {
    if (text === '') return text;
    const rest = this.endedInCr && text.startsWith('\n') ? text.slice(1) : text;
    this.endedInCr = text.endsWith('\r');
    // Files that were joined together carry a byte-order mark at each seam.
    return rest.replace(/\r\n?/g, '\n').replace(/^\ufeff+/gm, '');
  }
}

function wideEncodingOf([first, second]: Buffer): WideEncoding | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return undefined;
}

/** The length up to the last line end, comma or space, none of which can be inside a character. */
function lastBoundary(bytes: Buffer): number {
  return Math.max(...[LF, CR, 0x2c, 0x20].map((byte) => bytes.lastIndexOf(byte))) + 1;
}

/** Judges each run of high bytes alone, so that the result cannot depend on how the file was cut into chunks. */
function decodeNarrow(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  // Without `stream`, Node 20 decodes Windows-1252 as Latin-1.
  const legacy = new TextDecoder('windows-1252');
  return bytes.toString('latin1').replace(/[\x80-\xff]+/g, (run) => {
    const high = Buffer.from(run, 'latin1');
    return isUtf8(high) ? high.toString('utf8') : legacy.decode(high, { stream: true });
  });
}
