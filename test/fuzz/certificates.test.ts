// `optional` lets a deliberate error pass, and any other escape.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { attempt, messageOf, optional } from '../../src/base/errors.js';
import { makeSigningRequest } from '../../src/demo/certificates.js';
import { credentialOf } from '../../src/odi/credential.js';
import { discloseTrust } from '../../src/odi/disclosure.js';
import { parseCertificate } from '../../src/pki/certificate.js';
import { encodeDer, readDer } from '../../src/pki/der.js';
import { derValuesIn, readMaterial } from '../../src/pki/material.js';
import { CertificatePool, findPathTo } from '../../src/pki/path.js';
import { subjectNames } from '../../src/pki/subject-names.js';
import { authority, pkcs7, server } from '../pki/helpers.js';
import { forAll, mutationsOf } from '../support/property.js';

const root = authority('Root');
const middle = authority('Middle', root, {
  pathLength: 0,
  policies: ['1.2.3'],
  permitted: ['example.com', 'email:example.com'],
  excluded: ['a.example.com'],
});
const leaf = server(middle, { mailboxes: ['a@example.com'], ipAddresses: ['::1'] }).certificate;

test('a DER element has one encoding', async () => {
  const samples = [0, 127, 128, 256].map((length) => encodeDer(4, Buffer.alloc(length)));
  await forAll(
    fc.property(mutationsOf(...samples), (bytes) => {
      const element = optional(() => readDer(bytes));
      expect(element ? encodeDer(element.tag, element.content) : bytes).toEqual(bytes);
    }),
    2000,
  );
});

test('an altered intermediate is refused, or is in no path', async () => {
  const anchors = { certificates: [root.certificate], keys: [] };
  await forAll(
    fc.property(mutationsOf(middle.certificate.der), (der) => {
      const altered = optional(() => parseCertificate(der));
      if (!altered) return;
      expect(discloseTrust('CA', credentialOf(altered)).subject).not.toMatch(/\p{Cc}/u);
      const pool = new CertificatePool([root.certificate, altered]);
      const path = findPathTo(leaf, { pool, at: Date.now(), anchors });
      expect(path !== undefined).toBe(der.equals(middle.certificate.der));
    }),
    2000,
  );
});

test('a damaged file of any kind is refused, or gives names', async () => {
  const [request] = derValuesIn(makeSigningRequest({ subject: 'a.example', dnsNames: ['b.example'] }));
  const samples = [leaf.der, leaf.spki, request, pkcs7(leaf.der), Buffer.from(root.pem)];
  await forAll(
    fc.property(mutationsOf(...samples), (bytes) => {
      const { certificates = [], requests = [] } = optional(() => readMaterial(bytes)) ?? {};
      for (const { text } of [...certificates, ...requests].flatMap(subjectNames))
        expect(text).toBeTypeOf('string');
    }),
    1500,
  );
});

test('no complaint about a damaged private key repeats it', async () => {
  const body = root.keyPem.split('\n').slice(1, -2).join('');
  await forAll(
    fc.property(mutationsOf(Buffer.from(root.keyPem), Buffer.from(body, 'base64')), (bytes) => {
      expect(messageOf(attempt(() => readMaterial(bytes)))).not.toMatch(/[A-Za-z0-9+/]{20}/);
    }),
    1000,
  );
});
