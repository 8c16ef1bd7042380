import { expect, test } from 'vitest';
import { encodeDer, readDer, Tag, timeOf } from '../../src/pki/der.js';
import { encodeOid, isWithinArc, oidOf } from '../../src/pki/oid.js';

test.each([
  ['a long form for a short length', '0681012a', 'padded length'],
  ['an indefinite length', '06802a0000', 'indefinite'],
  ['trailing bytes', '06012a00', 'after its end'],
  ['a missing byte', '06022a', 'cut short'],
  ['no arcs', '0600', 'cut short'],
  ['an unfinished arc', '06022a81', 'cut short'],
  ['a padded arc', '06032a8001', 'padded arc'],
  ['another tag', '04012a', 'where 0x6 belongs'],
])('an OID with %s is refused', (_, hex, message) => {
  expect(() => oidOf(readDer(Buffer.from(hex, 'hex')))).toThrow(message);
});

test.each([
  ['1.3.6.1.4.1.35405.666.1', '060b2b0601040182944d851a01'],
  ['2.999.3', '0603883703'],
  ['1.2.18446744073709551617', '060b2a82808080808080808001'],
])('%s is %s', (oid, hex) => {
  expect(encodeOid(oid).toString('hex')).toBe(hex);
  expect(oidOf(readDer(Buffer.from(hex, 'hex')))).toBe(oid);
});

test.each(['', '1', '3.1', '1.40', '1.02', '1.2.', '1..2', '1.2.-3', ' 1.2'])('"%s" is no OID', (text) => {
  expect(() => encodeOid(text)).toThrow('not an object identifier');
});

test('an arc covers what is below it, arc by arc', () => {
  const oids = ['1.2.66', '1.2.66.1', '1.2.666', '1.2'];
  expect(oids.filter((oid) => isWithinArc(oid, '1.2.66'))).toEqual(['1.2.66', '1.2.66.1']);
});

test('two-digit years turn at 1950, and impossible times are refused', () => {
  const utc = (text: string) => timeOf(readDer(encodeDer(Tag.UTC_TIME, Buffer.from(text))));
  expect(utc('491231235959Z')).toBe(Date.parse('2049-12-31T23:59:59Z'));
  expect(utc('500101000000Z')).toBe(Date.parse('1950-01-01T00:00:00Z'));
  for (const text of ['250230000000Z', '2501010000Z', '250101000000+0100'])
    expect(() => utc(text)).toThrow('not a time');
});
