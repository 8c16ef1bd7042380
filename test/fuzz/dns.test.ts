import fc from 'fast-check';
import { expect, test } from 'vitest';
import { attempt, optional } from '../../src/base/errors.js';
import { DnsTree } from '../../src/demo/dns/tree.js';
import { Type } from '../../src/dns/codes.js';
import { LAYOUTS } from '../../src/dns/layout.js';
import { parseMasterFile } from '../../src/dns/master-file.js';
import { decodeMessage } from '../../src/dns/message.js';
import { absoluteName, parseName } from '../../src/dns/name.js';
import { presentMessage } from '../../src/dns/present.js';
import { encodeQuery } from '../../src/dns/query.js';
import { rdataToText } from '../../src/dns/rdata-text.js';
import { parseTrustAnchors } from '../../src/dnssec/anchors.js';
import { forAll, mutationsOf } from '../support/property.js';

const records = '@ CAA 0 issue "ca.example"\n@ MX 1 mail\n@ TXT a b\nwww CNAME @\nold DNAME @';
const tree = new DnsTree([{ name: 'a.com', records, signed: { nsec3: { iterations: 1, salt: 'ab' } } }]);
const messages = ['127.53.0.2', '127.53.0.3'].flatMap((server) =>
  ['www.a.com', 'x.old.a.com'].flatMap((name) =>
    [Type.CAA, Type.MX, Type.TXT, Type.DNSKEY].flatMap((type) =>
      tree.respond(server, encodeQuery({ id: 1, name, type, edns: true }), 'tcp'),
    ),
  ),
);
const texts = [
  `$ORIGIN a.com.\n$TTL 1h\n${records}`,
  tree.trustAnchors,
  ...messages.map((wire) => presentMessage(wire).join('\n')),
];
const PRINTABLE = /^[ -~]*$/;

test('a DNS message decodes or is malformed, and always prints as ASCII', async () => {
  await forAll(
    fc.property(
      fc.oneof(
        mutationsOf(...messages),
        fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      ),
      (wire) => {
        for (const { name } of optional(() => decodeMessage(wire))?.answer ?? []) {
          expect(parseName(absoluteName(name))).toBe(name);
        }
        expect(presentMessage(wire).join('')).toMatch(PRINTABLE);
      },
    ),
    2000,
  );
});

test('any data of any type prints as ASCII', async () => {
  await forAll(
    fc.property(fc.constantFrom(...LAYOUTS.keys()), fc.uint8Array({ maxLength: 40 }), (type, bytes) => {
      expect(rdataToText(type, Buffer.from(bytes))).toMatch(PRINTABLE);
    }),
    2000,
  );
});

test('master-file text parses or is malformed', async () => {
  const mutated = mutationsOf(...texts.map((text) => Buffer.from(text))).map(String);
  await forAll(
    fc.property(fc.oneof(mutated, fc.string({ unit: 'binary' })), (text) => {
      for (const parse of [parseMasterFile, parseTrustAnchors]) {
        const result = attempt(() => parse(text));
        expect(result instanceof Error ? result.code : 'malformed').toBe('malformed');
      }
    }),
    2000,
  );
});
