import { expect, test } from 'vitest';
import { Type } from '../../src/dns/codes.js';
import { parseMasterFile } from '../../src/dns/master-file.js';
import { presentRecord } from '../../src/dns/present.js';
import { rdataToText } from '../../src/dns/rdata-text.js';

const normal = (text: string) =>
  parseMasterFile(text).map((record) => presentRecord(record).replace(/ +/g, ' '));

test('directives, defaults, parentheses and comments (RFC 1035 section 5.1)', () => {
  const text = [
    '$ORIGIN A.com.',
    '$TTL 1h30m',
    '@ IN SOA ns hostmaster ( 1 ; serial',
    '   2 3 4 5 )',
    '  60 NS ns.b.org.\r',
    'www IN 30 TXT "a;b" c',
    '',
    '$ORIGIN sub',
    'x TYPE1 \\# 4 C0000201',
  ];
  expect(normal(text.join('\n'))).toEqual([
    'a.com. 5400 IN SOA ns.a.com. hostmaster.a.com. 1 2 3 4 5',
    'a.com. 60 IN NS ns.b.org.',
    'www.a.com. 30 IN TXT "a;b" "c"',
    'x.sub.a.com. 5400 IN A 192.0.2.1',
  ]);
});

test.each([
  'AAAA 2001:db8::1',
  'SRV 1 2 3 a.com.',
  'NAPTR 1 2 "u" "sip" "" .',
  'CAA 128 issue "ca.example; a=\\"\\255"',
  'DS 1 13 2 ABCD',
  'DNSKEY 257 3 15 AQID',
  'RRSIG CAA 13 2 60 20300201000000 20300101000000 7 a.com. AQID',
  'NSEC b.com. A RRSIG NSEC CAA TYPE65000',
  `NSEC3 1 1 0 - ${'V'.repeat(32)}`,
  'NSEC3PARAM 1 0 5 AB',
  'TYPE65280 \\# 2 00FF',
])('%s reads back as written', (data) => expect(normal(`a. 1 IN ${data}`)).toEqual([`a. 1 IN ${data}`]));

test('data that does not fit its type is shown in the generic form', () => {
  expect(rdataToText(Type.A, Buffer.from([1, 2]))).toBe('\\# 2 0102');
});

test.each([
  ['a. TXT "open', /line 1: a quotation mark/],
  ['\na. TXT ( x', /line 2: "\(" is never closed/],
  ['a. TXT x )', /closes nothing/],
  ['$INCLUDE other', /not supported/],
  ['$TTL soon', /not a TTL/],
  ['a. 60', /no type/],
  ['a. WHAT 1', /no known type/],
  ['a. A ::1', /wrong IP version/],
  ['a. MX 1', /lacks a field/],
  ['a. MX 65536 b.', /does not fit/],
  ['a. NS b. c.', /unexpected/],
  ['a. A \\# 3 00', /length says/],
  ['a. DNSKEY 257 3 13 !', /base64/],
])('%j is refused', (text, message) => expect(() => parseMasterFile(text)).toThrow(message));
