import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, TextStreamDecoder } from '../../src/base/encoding.js';
import { forAll } from '../support/property.js';

const TEXT = 'bücher.example\nšœ€\n';
const utf16be = (text: string) => Buffer.from(text, 'utf16le').swap16();
const FORMS = {
  'UTF-8': Buffer.from(TEXT),
  'UTF-8 with a mark': Buffer.from(`\ufeff${TEXT}`),
  'UTF-16LE with a mark': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
  'UTF-16LE without': Buffer.from(TEXT, 'utf16le'),
  'UTF-16BE with a mark': utf16be(`\ufeff${TEXT}`),
  'UTF-16BE without': utf16be(TEXT),
  'Windows-1252': Buffer.from('b\xfccher.example\n\x9a\x9c\x80\n', 'latin1'),
  CRLF: Buffer.from(TEXT.replaceAll('\n', '\r\n')),
  CR: Buffer.from(TEXT.replaceAll('\n', '\r')),
  'two marked files joined': Buffer.from('\ufeffbücher.example\n\ufeffšœ€\n'),
};

test.each(Object.entries(FORMS))(
  '%s gives the same text, however it is cut into chunks',
  async (_, bytes) => {
    expect(decodeText(bytes)).toBe(TEXT);
    await forAll(
      fc.property(fc.array(fc.nat(bytes.length), { maxLength: 8 }), (cuts) => {
        const ends = [0, ...cuts.sort((a, b) => a - b), bytes.length];
        const decoder = new TextStreamDecoder();
        const parts = ends.slice(1).map((end, index) => decoder.write(bytes.subarray(ends[index], end)));
        expect(parts.join('') + decoder.end()).toBe(TEXT);
      }),
      100,
    );
  },
);
