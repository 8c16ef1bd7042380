import { expect, test } from 'vitest';
import type { Issued } from '../../src/demo/certificates.js';
import { computeOdi, formatOdi } from '../../src/odi/odi.js';
import { authority, server, withBrokenSignature } from '../pki/helpers.js';
import { ARC, type Dns, KEY_TYPE, P1, P2, type Reliance, rely } from './helpers.js';

const root = authority('Root');
const middle = authority('Middle', root);
const under = (issuer: Issued | undefined, options = {}) => server(issuer, { policies: [P1], ...options });
const leaf = under(middle);
const lone = under(undefined);
const confined = authority('Confined', root, { policies: [P2] });
const constrained = authority('Constrained', root, { permitted: ['example.org'] });
const byCommonName = { subject: 'www.example.com', dnsNames: [] };
const chainOf = (...chain: Reliance['chain']) => ({ chain });

const POLICY = `2 policy ${P1}`;
const PATH = `2 path ${formatOdi(computeOdi({ oid: '2.5.4.37' }, root.certificate.der))}`;
const KEY = `2 path ${formatOdi(computeOdi({ oid: KEY_TYPE }, root.certificate.spki))}`;
const [YES, NO, OTHER_NAME] = [
  'consistent authorized',
  'inconsistent not-authorized',
  'inconsistent name-mismatch',
];

test.each<[string, string, Dns | string, Partial<Reliance>?]>([
  ['an asserted policy', YES, POLICY],
  ['an arc above it', YES, `2 policy ${ARC}`],
  ['another policy', NO, `2 policy ${P2}`],
  ['anyPolicy in the leaf', NO, '2 policy 2.5', chainOf(under(root, { policies: ['2.5.29.32.0'] }))],
  ['a policy without a trusted root', NO, POLICY, { chain: [leaf, middle, root], roots: [] }],
  ['a policy without its intermediate', NO, POLICY, chainOf(leaf)],
  ['a policy under a trusted key', YES, POLICY, { roots: [], keys: [root.certificate.spki] }],
  ['a policy that its issuer may not assert', NO, POLICY, chainOf(under(confined), confined)],
  ['a self-signed claim', NO, POLICY, chainOf(lone)],
  ['a certificate that is trusted itself', YES, POLICY, { chain: [lone], roots: [lone] }],
  ['an expired certificate', NO, POLICY, chainOf(under(root, { notBefore: 0, notAfter: 1000 }))],
  ['a forged signature', NO, POLICY, chainOf({ certificate: withBrokenSignature(leaf.certificate) }, middle)],
  ['a path from a trusted root', YES, PATH],
  ['a path from a root in the chain', YES, PATH, { chain: [leaf, middle, root], roots: [] }],
  ['a path from a root that nobody has', NO, PATH, { roots: [] }],
  ['the named root beside a stranger', NO, PATH, chainOf(lone, root)],
  ['a path from a key', YES, KEY, { roots: [], keys: [root.certificate.spki] }],
  ['a wildcard certificate', YES, POLICY, chainOf(under(root, { dnsNames: ['*.example.com'] }))],
  ['two labels below a wildcard', OTHER_NAME, POLICY, chainOf(under(root, { dnsNames: ['*.com'] }))],
  ['a certificate for another name', OTHER_NAME, POLICY, { name: 'mail.example.com' }],
  ['a common name alone', YES, PATH, chainOf(under(root, byCommonName))],
  ['a common name outside the constraints', NO, PATH, chainOf(under(constrained, byCommonName), constrained)],
  [
    'a common name beside other names',
    OTHER_NAME,
    PATH,
    chainOf(under(root, { ...byCommonName, dnsNames: ['example.org'] })),
  ],
  [
    'a host name written as a mailbox',
    OTHER_NAME,
    PATH,
    chainOf(under(root, { dnsNames: [], mailboxes: ['www.example.com'] })),
  ],
  [
    'a mailbox',
    YES,
    POLICY,
    { ...chainOf(under(root, { mailboxes: ['a@example.com'] })), name: 'a@example.com' },
  ],
  ['no records', 'not-enforceable no-entries', {}],
  ['records only for issuers', 'not-enforceable no-entries', `1 policy ${P2}\n2 issue ";"`],
  ['a critical unknown entry', 'not-enforceable critical-unknown', `2 policy ${P2}\n130 tbs "x"`],
  ['a must-be-zero entry', 'not-enforceable must-be-zero', `6 policy ${P2}`],
  ['a critical tag for issuers', NO, `2 policy ${P2}\n129 tbs "x"`],
  ['an unknown entry', NO, '2 tbs "x"'],
  ["the name's own set", NO, { 'www.example.com': `2 policy ${P2}`, 'example.com': POLICY }],
  ['an own set only for issuers', YES, { 'www.example.com': `1 policy ${P2}`, 'example.com': POLICY }],
  ['bogus DNSSEC', 'inconsistent dnssec-bogus', { 'example.com': { fails: 'dnssec-bogus' } }],
  ['a failed lookup', 'inconsistent lookup-failed', { 'www.example.com': { fails: 'lookup-failed' } }],
  ['a record that cannot be read', 'inconsistent malformed-record', `${POLICY}\n\\# 1 02`],
])('%s: %s', (_, expected, dns, options) => {
  const { outcome, reason } = rely(dns, { chain: [leaf, middle], roots: [root], ...options });
  expect(`${outcome} ${reason}`).toBe(expected);
});
