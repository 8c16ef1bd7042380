import { expect, test } from 'vitest';
import { delegationPointOf } from '../../src/policy/delegation-point.js';
import { parseSubject } from '../../src/policy/subject.js';

const LONGEST = `${`${'a'.repeat(63)}.`.repeat(3)}${'b'.repeat(57)}.com`;

test.each([
  ['WWW.Example.COM.', 'host', 'www.example.com', 'www.example.com'],
  ['*.Example.com', 'wildcard', '*.example.com', 'example.com'],
  ['faß.de', 'host', 'xn--fa-hia.de', 'xn--fa-hia.de'],
  ['*.BÜCHER。example', 'wildcard', '*.xn--bcher-kva.example', 'xn--bcher-kva.example'],
  ['XN--BCHER-KVA.example', 'host', 'xn--bcher-kva.example', 'xn--bcher-kva.example'],
  ['r3--x.1e100.net', 'host', 'r3--x.1e100.net', 'r3--x.1e100.net'],
  ['Ann@Bücher.example', 'mailbox', 'Ann@xn--bcher-kva.example', 'xn--bcher-kva.example'],
  ['"a@evil.example"@example.com', 'mailbox', '"a@evil.example"@example.com', 'example.com'],
  [LONGEST, 'host', LONGEST, LONGEST],
])('%s is a %s', (input, kind, name, domain) => {
  expect(parseSubject(input)).toEqual({ kind, name, domain });
});

test.each([
  ['', 'no domain name'],
  ['*.', 'no domain name'],
  ['192.0.2.1', 'IP address'],
  ['１９２.０.２.１', 'IP address'],
  ['2001:db8::1', 'IP address'],
  ['a@[IPv6:::1]', 'IP address'],
  ['a@[192.0.2.1]', 'IP address'],
  ['abc.ONION.', 'onion'],
  ['a..example.com', 'empty label; write a.example.com'],
  ['example.com..', 'empty label'],
  ['a.*.example.com', '"*"'],
  ['*.*.example.com', '"*"'],
  ['a@*.example.com', '"*"'],
  ['_dmarc.example.com', 'underscore, which a name in a certificate may not; write example.com'],
  ['-a.example.com', 'hyphen'],
  ['example.com\n', 'the character "\\u{a}"'],
  ['https://example.com:8443/a', 'URL, not a name; write example.com'],
  ['xn--0.example', 'UTS 46'],
  ['a\u200db.example', 'UTS 46'],
  ['@example.com', 'local part'],
  ['a@b@example.com', 'local part'],
  [`${'a'.repeat(64)}.com`, 'longer than 63'],
  [`${LONGEST}m`, 'longer than 253'],
  [`*.${LONGEST}`, 'longer than 253'],
])('%j is refused: %s', (input, message) => {
  expect(() => parseSubject(input)).toThrow(message);
});

test.each([
  ['a.b.example.co.uk', {}, 'example.co.uk'],
  ['co.uk', {}, null],
  ['a.b.github.io', {}, 'github.io'],
  ['a.b.github.io', { private: true }, 'b.github.io'],
  ['a.b.corp.example.com', { extra: ['corp.example.com'] }, 'b.corp.example.com'],
  ['a.notcorp.example.com', { extra: ['corp.example.com'] }, 'example.com'],
  ['a.b.unlisted', {}, 'b.unlisted'],
])('the delegation point of %s under %j is %s', (name, rules, expected) => {
  expect(delegationPointOf(name, { private: false, extra: [], ...rules })).toBe(expected);
});
