import { expect, test } from 'vitest';
import { addressFromBytes, addressToBytes, formatEndpoint, parseEndpoint } from '../../src/dns/address.js';
import { commonAncestor, compareNames, descent, isBelow, nameToWire, parseName } from '../../src/dns/name.js';

test.each([
  ['WWW', 'www.a.com'],
  ['WWW.B.org.', 'www.b.org'],
  ['@', 'a.com'],
  ['.', ''],
  ['x\\.y', 'x\\046y.a.com'],
  ['\\065\\ .', 'a\\032'],
])('%s has one spelling', (text, name) => expect(parseName(text, 'a.com')).toBe(name));

test.each(['', 'a..b', '.a', 'a\\', '\\256', 'x'.repeat(64), 'x.'.repeat(128)])('"%s" is no name', (text) => {
  expect(() => parseName(text)).toThrow(expect.objectContaining({ code: 'malformed' }));
});

test('an escaped dot stays inside its label', () => {
  const name = parseName('x\\.a.com');
  expect([isBelow(name, 'a.com'), isBelow('xa.com', 'a.com'), isBelow(name, 'com')]).toEqual([
    false,
    false,
    true,
  ]);
  expect(nameToWire(name).toString('latin1')).toBe('\x03x.a\x03com\x00');
});

test('canonical order goes by unsigned bytes, from the right (RFC 4034 section 6.1)', () => {
  const names = [
    '.',
    'com',
    'a.com',
    'zz.a.com',
    'a-.com',
    'z.com',
    '\\000.z.com',
    '*.z.com',
    '_.z.com',
    'A.z.com',
    '\\200.z.com',
    'org',
  ].map((text) => parseName(text));
  expect(names.toReversed().sort(compareNames)).toEqual(names);
});

test('ancestors', () => {
  expect(descent('com', 'x.a.com')).toEqual(['a.com', 'x.a.com']);
  expect([commonAncestor('x.a.com', 'y.a.com'), commonAncestor('a.com', 'a.org')]).toEqual(['a.com', '']);
});

test.each([
  ['192.0.2.1', '192.0.2.1'],
  ['0:0:0:0:0:0:0:0', '::'],
  ['2001:DB8:0:0:1:0:0:0', '2001:db8:0:0:1::'],
  ['2001:db8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
  ['2001:db8:0:1:1:1:10:0', '2001:db8:0:1:1:1:10:0'],
  ['::ffff:192.0.2.1', '::ffff:c000:201'],
])('the address %s is written %s (RFC 5952)', (text, normal) => {
  expect(addressFromBytes(addressToBytes(text))).toBe(normal);
});

test('endpoints', () => {
  for (const text of ['127.0.0.1:53', '[::1]:53']) expect(formatEndpoint(parseEndpoint(text))).toBe(text);
  for (const text of ['::1:53', '127.0.0.1', 'a:65536'])
    expect(() => parseEndpoint(text)).toThrow(/address and a port/);
});
