import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { domainToASCII } from 'node:url';
import { expect, test } from 'vitest';
import { optional } from '../../src/base/errors.js';
import { delegationPointOf } from '../../src/policy/delegation-point.js';
import { parseSubject } from '../../src/policy/subject.js';

if (!process.env.CAAGATE_VECTORS) throw new Error('set CAAGATE_VECTORS to the folder of public test data');
const rows = readFileSync(join(process.env.CAAGATE_VECTORS, 'dns/public-suffix-tests.txt'), 'utf8')
  .split('\n')
  .filter((line) => line.trim() !== '' && !line.startsWith('//'))
  .map((line) => line.trim().split(/\s+/));

test('the rows are there', () => {
  expect(rows.length).toBeGreaterThan(70);
});

test.each(rows)('%s is registered at %s', (name, expected) => {
  const domain = optional(() => parseSubject(name).domain);
  const found = domain === undefined ? null : delegationPointOf(domain, { private: true, extra: [] });
  expect(found).toBe(expected === 'null' ? null : domainToASCII(expected));
});
