// `optional` lets a deliberate error pass, and any other escape.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { optional } from '../../src/base/errors.js';
import { explainCaa } from '../../src/caa/explain.js';
import { readCaaFragment } from '../../src/caa/fragment.js';
import { lintCaa } from '../../src/caa/lint.js';
import { lintFragment } from '../../src/caa/lint-fragment.js';
import { formatCaaLine, presentCaa, RECORD_FORMS } from '../../src/caa/presentation.js';
import { encodeCaa } from '../../src/caa/record.js';
import { parseIssueValue } from '../../src/caa/values.js';
import { genericText } from '../../src/dns/rdata-text.js';
import { parseSubject } from '../../src/policy/subject.js';
import { PROFILES } from '../../src/policy/verdict.js';
import { ODI_A } from '../pki/certificate-a.js';
import { check, P1 } from '../policy/helpers.js';
import { forAll, mutationsOf } from '../support/property.js';

const ZONE = `$ORIGIN example.com.
@ 60 IN CAA 0 issue "ca.example; accounturi=https://a/1; validationmethods=dns-01"
  CAA 128 iodef "mailto:a@example.com"
www CAA ( 3 policy ${P1} ) ; note
. CAA 1 path ${ODI_A}
a TYPE257 \\# 5 0001786162
`;
const SAMPLES = readCaaFragment(ZONE).map(({ rdata }) => rdata);

test('any record comes back from each form', async () => {
  const records = fc.record({
    flags: fc.nat(255),
    tag: fc.oneof(fc.constantFrom('issue', 'iodef', 'policy', 'path'), fc.stringMatching(/^[a-z0-9]{1,20}$/)),
    value: fc
      .oneof(
        fc.uint8Array({ maxLength: 300 }),
        fc.string({ maxLength: 300 }),
        fc.constant(SAMPLES[2].subarray(8)),
      )
      .map((value) => Buffer.from(value)),
  });
  await forAll(
    fc.property(records, fc.constantFrom(...RECORD_FORMS), (record, form) => {
      const found = readCaaFragment(formatCaaLine('a.example', record, form));
      expect(found).toMatchObject([{ owner: 'a.example', rdata: encodeCaa(record) }]);
    }),
    1000,
  );
});

test('any bytes are shown, explained, linted and judged in printable text', async () => {
  await forAll(
    fc.property(mutationsOf(...SAMPLES), fc.constantFrom(...PROFILES), (rdata, profile) => {
      const { detail, records } = check(genericText(rdata), { profile });
      expect(records).toEqual([presentCaa(rdata)]);
      const texts = [
        ...records,
        detail,
        explainCaa(rdata),
        ...lintCaa([rdata]).map(({ message }) => message),
      ];
      expect(texts.join()).not.toMatch(/\p{Cc}/u);
    }),
    2000,
  );
});

test("an issue value is accepted exactly where RFC 8659's grammar has it", async () => {
  const label = '[a-z0-9](?:-*[a-z0-9])*';
  const parameter = `${label}[ \\t]*=[ \\t]*[!-:<-~]*`;
  const grammar = new RegExp(
    `^[ \\t]*(?:${label}(?:\\.${label})*[ \\t]*)?(?:;[ \\t]*(?:${parameter}(?:[ \\t]*;[ \\t]*${parameter})*[ \\t]*)?)?$`,
    'i',
  );
  const pieces = fc.constantFrom(
    'ca',
    'A1',
    '.',
    '-',
    ';',
    '; a=b',
    '=',
    ' ',
    '\t',
    '\n',
    '_',
    '\xe9',
    '\xa0',
  );
  await forAll(
    fc.property(fc.string({ unit: pieces, maxLength: 7 }), (text) => {
      expect(optional(() => parseIssueValue(Buffer.from(text, 'latin1'))) !== undefined).toBe(
        grammar.test(text),
      );
    }),
    5000,
  );
});

test('a damaged fragment is refused, or all its records are linted', async () => {
  await forAll(
    fc.property(mutationsOf(Buffer.from(ZONE)), (bytes) => {
      const found = optional(() => readCaaFragment(bytes.toString('latin1'))) ?? [];
      expect(lintFragment(found).flatMap(({ records }) => records)).toHaveLength(found.length);
    }),
    2000,
  );
});

test('a name is refused, or has a normal form that stays as it is', async () => {
  const pieces = fc.oneof(
    fc.constantFrom('a', 'B', '.', '.com', '*.', '@', '-', 'xn--', 'ß', '。', '\u00ad', '1'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  await forAll(
    fc.property(fc.array(pieces, { maxLength: 6 }), (parts) => {
      const subject = optional(() => parseSubject(parts.join('')));
      if (!subject) return;
      expect(subject.domain).toMatch(/^[a-z0-9-]+(\.[a-z0-9-]+)*$/);
      expect(parseSubject(subject.name)).toEqual(subject);
    }),
    3000,
  );
});
