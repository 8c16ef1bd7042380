import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { odiOf, readCredentials } from '../../src/odi/credential.js';
import { computeOdi, computeOdiOfStream, decodeOdi, formatDigestUri, formatOdi } from '../../src/odi/odi.js';
import { parseDigestName, parseOdi, verifyOdi } from '../../src/odi/odi.js';
import { encodeDer, sequence, Tag } from '../../src/pki/der.js';
import { encodeOid } from '../../src/pki/oid.js';
import { CERTIFICATE_A, ODI_A } from '../pki/certificate-a.js';
import { server } from '../pki/helpers.js';

const HELLO = 'DIGEST:MDkWCnRleHQvcGxhaW4GCWCGSAFlAwQCAQQgpZGm1Av0IEBKARczz7exkNYsZb8LzaMrV7J32a2fFG4=';
const [certificateA] = readCredentials(CERTIFICATE_A);

test("Certificate A has the draft's ODI", () => {
  expect(formatOdi(odiOf(certificateA))).toBe(ODI_A);
  expect(parseOdi(`digest:${ODI_A.slice(0, 38)}\n  ${ODI_A.slice(38)}`)).toEqual(odiOf(certificateA));
});

test('"Hello World" as text/plain, whole or streamed', async () => {
  const type = { mime: 'text/plain' };
  const chunks = Readable.from([Buffer.from('Hello '), Buffer.from('World')]);
  expect(formatDigestUri(computeOdi(type, Buffer.from('Hello World')))).toBe(HELLO);
  expect(formatDigestUri(await computeOdiOfStream(type, chunks))).toBe(HELLO);
});

test.each(['SHA-224', 'sha256', 'SHA384', 'sha-512'])('%s covers the original bytes of a key', (name) => {
  const digest = parseDigestName(name);
  expect(odiOf(certificateA, { digest, keyType: '1.2.3' })).toEqual({
    type: { oid: '1.2.3' },
    algorithm: digest,
    digest: createHash(digest).update(certificateA.spki).digest(),
  });
});

test('an end-entity certificate has its own type, which no key can borrow', () => {
  const [leaf] = readCredentials(server(undefined).pem);
  expect(odiOf(leaf).type).toEqual({ oid: '2.5.4.36' });
  expect(() => odiOf(leaf, { keyType: '2.5.4.37' })).toThrow('cannot name a key');
});

test.each([
  [{ mime: 'TEXT/Plain' }, 'Hello World', true],
  [{ mime: 'text/html' }, 'Hello World', false],
  [{ oid: '2.5.4.37' }, 'Hello World', false],
  [{ mime: 'text/plain' }, 'Hello World\n', false],
])('verifying %j over %j gives %s', (type, text, holds) => {
  expect(verifyOdi(parseOdi(HELLO), type, Buffer.from(text))).toBe(holds);
});

const [TYPE, SHA256] = [encodeOid('2.5.4.37'), encodeOid('2.16.840.1.101.3.4.2.1')];
const digestOf = (length: number) => encodeDer(Tag.OCTET_STRING, Buffer.alloc(length));

test.each([
  ['SHA-1', sequence(TYPE, encodeOid('1.3.14.3.2.26'), digestOf(20)), 'SHA-1 is too weak'],
  ['a short digest', sequence(TYPE, SHA256, digestOf(31)), 'not as long'],
  ['a fourth field', sequence(TYPE, SHA256, digestOf(32), TYPE), 'more than three'],
  ['no digest', sequence(TYPE, SHA256), 'lacks a field'],
  ['a bad MIME type', sequence(encodeDer(Tag.IA5_STRING, Buffer.from('text')), SHA256, digestOf(32)), 'MIME'],
  [
    "no OCTET STRING header, as in the draft's text example",
    sequence(TYPE, SHA256, createHash('sha256').update('Hello World').digest()),
    'not an Object Digest Identifier',
  ],
])('an ODI with %s is refused', (_, der, message) => {
  expect(() => decodeOdi(der)).toThrow(message);
});
