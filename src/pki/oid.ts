// Object identifiers (X.690 section 8.19), with arcs of any size.
import { malformed } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { type Element, encodeDer, expect, Tag } from './der.js';

/** In dotted form, without leading zeros, so `===` compares them. */
export type Oid = string;

export function isOid(text: string): boolean {
  return /^(?:[01]\.(?:\d|[1-3]\d)|2\.(?:0|[1-9]\d*))(?:\.(?:0|[1-9]\d*))*$/.test(text);
}

export function encodeOid(oid: Oid): Buffer {
  if (!isOid(oid))
    throw malformed(`${quoted(oid)} is not an object identifier, such as 1.3.6.1.4.1.35405.666.1`);
  const [first = 0n, second = 0n, ...rest] = oid.split('.').map(BigInt);
  const bytes = [first * 40n + second, ...rest].flatMap((arc) => {
    const digits = [Number(arc & 0x7fn)];
    for (let high = arc >> 7n; high > 0n; high >>= 7n) digits.push(Number(high & 0x7fn) | 0x80);
    return digits.reverse();
  });
  return encodeDer(Tag.OID, Buffer.from(bytes));
}

export function oidOf(element: Element | undefined): Oid {
  const { content } = expect(element, Tag.OID);
  if (content.length === 0 || content.at(-1)! >= 0x80) throw malformed('the object identifier is cut short');
  const arcs: bigint[] = [];
  // Gathered as binary digits, because shifting a huge arc once per byte takes quadratic time.
  let digits = '';
  for (const byte of content) {
    if (digits === '' && byte === 0x80) throw malformed('the object identifier has a padded arc');
    digits += (byte | 0x80).toString(2).slice(1);
    if (byte >= 0x80) continue;
    arcs.push(BigInt(`0b${digits}`));
    digits = '';
  }
  const [joined = 0n, ...rest] = arcs;
  const first = joined < 80n ? joined / 40n : 2n;
  return [first, joined - first * 40n, ...rest].join('.');
}

/** Whether the OID is the arc or lies below it. */
export function isWithinArc(oid: Oid, arc: Oid): boolean {
  return oid === arc || oid.startsWith(`${arc}.`);
}
