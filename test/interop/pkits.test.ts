// NIST's PKITS, under its default settings: any policy is acceptable, and none is required.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseCertificate } from '../../src/pki/certificate.js';
import { CertificatePool, findPathTo } from '../../src/pki/path.js';

const FOLDER = '/usr/lib/python3/dist-packages/cryptography_vectors/x509/PKITS_data/certs';
/** Sections 4.4, 4.14 and 4.15, and the cases of 4.5 and 4.7 that only revocation makes invalid. */
const NEEDS_CRL = new RegExp(
  '^(?!.*CRLSigningKeyTest[68]).*(CRL|cRL|Revoked|SerialNumber|[dD]istributionPoint|onlyContains|onlySome)' +
    '|^InvalidBasicSelfIssued(OldWithNewTest2|NewWithOldTest5)',
);
/** The cases whose names do not give the result, but which fail. */
const INVALID = /^Invalid|^DifferentPoliciesTest(4|5|7|8|9|12)EE/;
/** A DSA key that takes its parameters from its issuer cannot be imported. */
const UNSUPPORTED = 'ValidDSAParameterInheritanceTest5EE.crt';

const files = readdirSync(FOLDER);
const read = (file: string) => parseCertificate(readFileSync(join(FOLDER, file)));
const search = {
  // Every CA of the suite at once, so that the path has to be found as well as checked.
  pool: new CertificatePool(files.filter((file) => !file.endsWith('EE.crt')).map(read)),
  at: Date.parse('2020-01-01'),
  anchors: { certificates: [read('TrustAnchorRootCertificate.crt')], keys: [] },
};
const cases = files.filter((file) => file.endsWith('EE.crt') && !NEEDS_CRL.test(file));

test('all the cases are there', () => {
  expect(cases).toHaveLength(152);
});

test.each(cases.filter((file) => file !== UNSUPPORTED))('%s', (file) => {
  expect(findPathTo(read(file), search) !== undefined).toBe(!INVALID.test(file));
});

test('inherited DSA parameters fail closed', () => {
  expect(findPathTo(read(UNSUPPORTED), search)).toBeUndefined();
});
