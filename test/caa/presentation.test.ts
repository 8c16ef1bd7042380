import { describe, expect, test } from 'vitest';
import { iodefRecord, issueRecord, pathRecord, policyRecord } from '../../src/caa/author.js';
import { explainCaa } from '../../src/caa/explain.js';
import { readCaaFragment } from '../../src/caa/fragment.js';
import { formatCaaLine, presentCaa } from '../../src/caa/presentation.js';
import { readCredentials } from '../../src/odi/credential.js';
import { CERTIFICATE_A, ODI_A } from '../pki/certificate-a.js';
import { server } from '../pki/helpers.js';

const POLICY = '1.3.6.1.4.1.35405.666.1';
const POLICY_HEX = '0306706F6C696379060B2B0601040182944D851A01';
const US = '0 issue "ca.example"';

describe('writing', () => {
  const both = policyRecord(POLICY, { audience: 'both' });
  const terms = { tag: 'issuewild', accountUri: 'https://a/1', validationMethods: ['dns-01', 'x'] } as const;
  test.each([
    [both, 'zone', `CAA \\# 21 ${POLICY_HEX}`],
    [both, 'generic', `TYPE257 \\# 21 ${POLICY_HEX}`],
    [both, 'draft', `CAA 3 policy ${POLICY}`],
    [pathRecord(readCredentials(CERTIFICATE_A)[0], { critical: true }), 'draft', `CAA 129 path ${ODI_A}`],
    [issueRecord('CA.example.'), 'zone', `CAA ${US}`],
    [issueRecord(';'), 'zone', 'CAA 0 issue ";"'],
    [
      issueRecord('a', terms),
      'zone',
      'CAA 0 issuewild "a; accounturi=https://a/1; validationmethods=dns-01,x"',
    ],
  ] as const)('record %#', (record, form, line) => {
    expect(formatCaaLine('example.com', record, form, 60)).toBe(`example.com. 60 IN ${line}`);
  });

  test.each([
    ["not a CA's domain name", () => issueRecord("Let's Encrypt")],
    ['a semicolon', () => issueRecord('a', { accountUri: 'https://a/;b=c' })],
    ['not a URI', () => issueRecord('a', { accountUri: '' })],
    ['not a list of labels', () => issueRecord('a', { validationMethods: ['a;b'] })],
    ['is empty', () => issueRecord('a', { validationMethods: [] })],
    ['not a mailto:', () => iodefRecord('a@example.com')],
    ['not a CA certificate', () => pathRecord(readCredentials(server(undefined).pem)[0])],
  ])('refused: %s', (message, write) => {
    expect(write).toThrow(message);
  });
});

describe('reading', () => {
  test.each([
    ['a bare record', US, 'zone', US],
    ['a record without an owner', `CAA ${US}`, 'zone', US],
    ['a bare generic record', `\\# 21 ${POLICY_HEX}`, 'zone', `3 policy ${POLICY}`],
    ['a policy in base64', '3 policy BgsrBgEEAYKUTYUaAQ==', 'zone', `3 policy ${POLICY}`],
    ['a wrapped value', `129 tbs ${ODI_A.slice(0, 38)}\n  ${ODI_A.slice(38)}`, 'zone', `129 tbs ${ODI_A}`],
    ["dig's output", `;; ANSWER SECTION:\na.example.\t300\tIN\tCAA\t${US}\n`, 'a.example', US],
    ['an owner named caa', `caa 60 IN CAA ${US}`, 'caa.zone', US],
    ['an inherited owner', `www SRV 0 0 1 a\n  TXT "x"\n  60 CAA ${US} ; note`, 'www.zone', US],
    ['brackets', `@ TYPE257 ( \\# 21\n ${POLICY_HEX} )`, 'zone', `3 policy ${POLICY}`],
    ['escapes', '0 issue "\\"\\\\\\255"', 'zone', '0 issue "\\"\\\\\\255"'],
  ])('%s', (_, text, owner, record) => {
    const found = readCaaFragment(text, 'zone').map((each) => [each.owner, presentCaa(each.rdata)]);
    expect(found).toEqual([[owner, record]]);
  });

  test.each([
    ['\n@ CAA 256 issue "a"', 'line 2: the flags must be'],
    ['@ CAA 0 issue', 'needs flags, a tag and a value'],
    ['@ CAA 0 issue "a" "b"', 'one string'],
    ['@ CAA 0 is-sue "a"', 'letters and digits'],
    ['@ CAA 1 path AAA', 'not valid base64'],
    ['@ CAA \\# 3 00', 'its length says'],
  ])('%j is refused', (text, message) => {
    expect(() => readCaaFragment(text)).toThrow(message);
  });
});

test.each([
  [US, 'Authorizes ca.example to issue certificates.'],
  ['0 issuemail ";"', 'nobody to issue S/MIME'],
  [`3 policy ${POLICY}`, `policy ${POLICY} or one below it, for issuers and relying parties`],
  [`1 path ${ODI_A}`, 'a CA certificate (2.5.4.37) whose SHA-256 digest is 17cc980f'],
  [
    '132 tbs "x"',
    'unknown tag "tbs". Critical: a CA that does not know the tag must not issue. The must-be-zero',
  ],
  ['1 policy "1.2"', 'Has no valid value'],
  ['\\# 1 00', 'Blocks all issuance'],
])('%s is explained', (text, meaning) => {
  expect(explainCaa(readCaaFragment(text)[0].rdata)).toContain(meaning);
});
