import { expect, test } from 'vitest';
import { readCaaFragment } from '../../src/caa/fragment.js';
import { lintCaa } from '../../src/caa/lint.js';
import { lintFragment } from '../../src/caa/lint-fragment.js';

const US = '0 issue "ca.example"';
const lint = (text: string) => lintCaa(readCaaFragment(text).map(({ rdata }) => rdata));

test.each([
  [`${US}\n3 policy 1.2.3\n0 iodef "https://example.com/"`, ''],
  ['4 issue "ca.example"', 'error must-be-zero, error unsatisfiable'],
  ['1 issue "ca.example"', 'error flag-one'],
  ['64 issue "ca.example"', 'warning reserved-flag'],
  [`${US}\n0 policy 1.2.3`, 'error no-audience'],
  ['129 policy 1.2.3', 'warning critical-draft-tag'],
  ['1 policy 1.2.3', 'warning no-issue-record'],
  ['0 isue "ca.example"', 'error misspelt-tag, warning no-issue-record'],
  [`${US}\n0 issuewildcard "ca.example"`, 'error misspelt-tag'],
  [`${US}\n0 future "x"`, 'warning unknown-tag'],
  [`${US}\n128 future "x"`, 'error critical-unknown, error unsatisfiable'],
  [`${US}\n1 future "x"`, 'error flag-one, warning unknown-tag, error unsatisfiable'],
  ['0 issue "https://ca.example"', 'error bad-value, error unsatisfiable'],
  [`${US}\n0 issue "ca.example."`, 'error bad-value'],
  [`${US}\n0 iodef "a@example.com"`, 'error bad-value'],
  [`${US}\n2 policy "1.2.3"`, 'error bad-value, error unsatisfiable'],
  ['0 issue "a; accounturi=x:1; accounturi=x:2"', 'error bad-value, error unsatisfiable'],
  ['0 issue "a; account-uri=x:1"', 'error misspelt-parameter'],
  ['0 issue ";"', 'warning unsatisfiable'],
  ['\\# 2 0000', 'error malformed-record, error unsatisfiable'],
])('%j gets: %s', (text, expected) => {
  expect(
    lint(text)
      .map(({ severity, code }) => `${severity} ${code}`)
      .join(', '),
  ).toBe(expected);
});

test('a finding says what was meant', () => {
  expect(lint('0 isuewild "a"')[0].message).toContain('did you mean "issuewild"?');
  expect(lint('1 policy "1.2.3"')[0].message).toContain('stored as text');
});

test("a fragment is linted owner by owner, with a warning for the draft's form", () => {
  const text = `a CAA ${US}\nb CAA ${US}\na CAA 1 policy 1.2.3`;
  expect(lintFragment(readCaaFragment(text, 'example'))).toMatchObject([
    { name: 'a.example', findings: [{ code: 'draft-form', message: expect.stringContaining('line 3') }] },
    { name: 'b.example', records: [US], findings: [] },
  ]);
});
