import fc from 'fast-check';
import { expect, test } from 'vitest';
import { optional } from '../../src/base/errors.js';
import { formatOckid, OCKID_TYPES, ockidFromHash, parseOckid } from '../../src/odi/ockid.js';
import { computeOdi, decodeOdi, encodeOdi, formatDigestUri, formatOdi, parseOdi } from '../../src/odi/odi.js';
import { formatPin, parsePin } from '../../src/odi/pin.js';
import { readDer } from '../../src/pki/der.js';
import { encodeOid, oidOf } from '../../src/pki/oid.js';
import { ODI_A } from '../pki/certificate-a.js';
import { forAll, mutationsOf } from '../support/property.js';

const arc = fc.bigInt({ min: 0n, max: 2n ** 130n });
const oids = fc
  .tuple(
    fc.oneof(fc.tuple(fc.nat(1), fc.nat(39)), fc.tuple(fc.constant(2), arc)),
    fc.array(arc, { maxLength: 12 }),
  )
  .map((arcs) => arcs.flat().join('.'));
const types = fc.oneof(
  oids.map((oid) => ({ oid })),
  fc.stringMatching(/^[a-z]{1,9}\/[a-z][a-z0-9.+-]{0,150}$/).map((mime) => ({ mime })),
);
const odis = fc
  .tuple(types, fc.uint8Array(), fc.constantFrom('sha224', 'sha256', 'sha384', 'sha512'))
  .map(([type, data, algorithm]) => computeOdi(type, data, algorithm));
const ockids = fc
  .tuple(fc.constantFrom(...OCKID_TYPES), fc.uint8Array({ minLength: 20, maxLength: 20 }))
  .map(([type, hash]) => ockidFromHash(type, hash));

test('an OID of any size comes back', async () => {
  await forAll(
    fc.property(oids, (oid) => {
      expect(oidOf(readDer(encodeOid(oid)))).toBe(oid);
    }),
  );
});

test('an ODI comes back from each of its forms', async () => {
  await forAll(
    fc.property(odis, (odi) => {
      expect(decodeOdi(encodeOdi(odi))).toEqual(odi);
      expect(parseOdi(formatOdi(odi))).toEqual(odi);
      expect(parsePin(formatDigestUri(odi))).toEqual(odi);
    }),
  );
});

test('an ODI has one encoding: whatever is accepted is what would be written', async () => {
  const mutated = odis.chain((odi) => mutationsOf(encodeOdi(odi)));
  await forAll(
    fc.property(mutated, (der) => {
      const odi = optional(() => decodeOdi(der));
      expect(odi ? encodeOdi(odi) : der).toEqual(der);
    }),
    2000,
  );
});

test('a DIGEST URI has one spelling, but for white space and the case of its scheme', async () => {
  await forAll(
    fc.property(mutationsOf(Buffer.from(`DIGEST:${ODI_A}`)), (bytes) => {
      const text = bytes.toString('latin1');
      const plain = text.replace(/\s/g, '').replace(/^digest:/i, '');
      expect(optional(() => formatOdi(parseOdi(text))) ?? plain).toBe(plain);
    }),
    2000,
  );
});

test('an OCKID comes back in any case, with or without hyphens', async () => {
  const typed = ockids.chain((ockid) => fc.tuple(fc.constant(ockid), fc.mixedCase(fc.constant(ockid))));
  await forAll(
    fc.property(typed, ([ockid, text]) => {
      expect(formatPin(parsePin(text))).toBe(ockid);
      expect(formatPin(parsePin(text.replaceAll('-', '')))).toBe(ockid);
    }),
  );
});

test('a mistyped OCKID is refused, or is read as it was typed', async () => {
  await forAll(
    fc.property(
      ockids.chain((ockid) => mutationsOf(Buffer.from(ockid))),
      (bytes) => {
        const text = bytes.toString('latin1');
        const ockid = optional(() => formatOckid(parseOckid(text)));
        if (ockid === undefined) return;
        expect(ockid).toMatch(/^(EE|CA|AA|BK)(-[A-HJ-NP-Z2-9]{4}){4}$/);
        expect(ockid.replaceAll('-', '')).toBe(text.replace(/[\s-]/g, '').toUpperCase());
      },
    ),
    2000,
  );
});
