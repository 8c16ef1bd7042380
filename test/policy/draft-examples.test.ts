// Section 2.1.1 of draft-hallambaker-donotissue-04, with the records as the draft writes them.
import { describe, expect, test } from 'vitest';
import { readCertificates } from '../../src/pki/material.js';
import { Signers } from '../../src/policy/signers.js';
import { CERTIFICATE_A } from '../pki/certificate-a.js';
import { authority, server } from '../pki/helpers.js';
import { check, P1, P2, P3, rely } from './helpers.js';

const WRAPPED_ODI = 'MDIGA1UEJQYJYIZIAWUDBAIBBCAXzJgPaoT7Fe\n        XaPzKv6mI2D0yilif+7WhzmhMGLe/oBA==';
const zone = (...records: string[]) =>
  ['$ORIGIN example.com', ...records.map((each) => `. CAA ${each}`)].join('\n');
const EXAMPLES = {
  'one policy': zone(`1 policy ${P1}`),
  'a path': zone(`1 path ${WRAPPED_ODI}`),
  'two policies': zone(`1 policy ${P1}`, `1 policy ${P2}`),
  'a critical tbs': zone(`1 policy ${P1}`, `1 policy ${P2}`, `129 tbs ${WRAPPED_ODI}`),
  'both audiences': zone(`3 policy ${P1}`),
  'a withdrawn policy': zone(`3 policy ${P1}`, `2 policy ${P2}`),
};
type Example = keyof typeof EXAMPLES;
const [YES, NO] = ['authorized', 'not-authorized'];

describe.each(['draft04', 'combined'] as const)('an issuer under %s', (profile) => {
  test.each<[Example, string[]]>([
    ['one policy', [YES, NO, NO]],
    ['a path', [NO, NO, NO]],
    ['two policies', [YES, YES, NO]],
    ['a critical tbs', ['critical-unknown', 'critical-unknown', 'critical-unknown']],
    ['both audiences', [YES, NO, NO]],
    ['a withdrawn policy', [YES, NO, NO]],
  ])('%s: policies 1, 2 and 3 get %j', (example, reasons) => {
    for (const name of ['example.com', 'a.b.example.com']) {
      const results = [P1, P2, P3].map((policy) =>
        check(EXAMPLES[example], { name, profile, policies: [policy] }),
      );
      expect(results.map(({ reason }) => reason)).toEqual(reasons);
    }
  });

  const [certificate] = readCertificates(CERTIFICATE_A);
  const asA = { profile, issuer: { certificate, policies: [] }, signers: new Signers([certificate], []) };

  test('Certificate A may issue under the path entry until it expires', () => {
    expect(check(EXAMPLES['a path'], { ...asA, at: Date.parse('2011-05-10') }).reason).toBe(YES);
    expect(check(EXAMPLES['a path'], { ...asA, at: Date.parse('2020-11-09') }).reason).toBe(NO);
  });

  test('of a path and a policy, either is enough', () => {
    const both = zone(`1 path ${WRAPPED_ODI}`, `1 policy ${P2}`);
    expect(check(both, { ...asA, at: Date.parse('2011-05-10') }).reason).toBe(YES);
    expect(check(both, { profile, policies: [P2] }).reason).toBe(YES);
  });
});

describe('a relying party', () => {
  const root = authority('Root');
  const leaves = [P1, P2, P3].map((policy) => server(root, { policies: [policy] }));
  const unenforced = ['not-enforceable', 'not-enforceable', 'not-enforceable'];
  test.each<[Example, string[]]>([
    ['one policy', unenforced],
    ['a path', unenforced],
    ['two policies', unenforced],
    ['a critical tbs', unenforced],
    ['both audiences', ['consistent', 'inconsistent', 'inconsistent']],
    ['a withdrawn policy', ['consistent', 'consistent', 'inconsistent']],
  ])('%s: policies 1, 2 and 3 are %j', (example, outcomes) => {
    const results = leaves.map((leaf) => rely(EXAMPLES[example], { chain: [leaf], roots: [root] }));
    expect(results.map(({ outcome }) => outcome)).toEqual(outcomes);
  });
});
