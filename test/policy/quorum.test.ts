import { expect, test } from 'vitest';
import { baselineQuorum, perspectiveShortfalls, tally, type Vote } from '../../src/policy/quorum.js';

test('one dissent is allowed from two perspectives on, and two from six', () => {
  expect([1, 2, 5, 6, 9].map((count) => baselineQuorum(count).agreeing)).toEqual([1, 1, 4, 4, 7]);
});

// A letter is a region, and its sign the vote.
test.each([
  ['A+ A+ R+ R+ R?', 'met'],
  ['A+ A+ R+ R- R?', 'open'],
  ['A+ A? R? R- R-', 'missed'],
  ['A+ A+ A+ A+ R?', 'open'],
  ['A+ A+ A+ A+ R-', 'missed'],
])('with the votes %s, the quorum is %s', (text, expected) => {
  const votes = text.split(' ').map(([region, sign]): Vote => ({
    rir: region === 'A' ? 'ARIN' : 'RIPE NCC',
    agrees: sign === '?' ? undefined : sign === '+',
  }));
  expect(tally(votes, baselineQuorum(votes.length))).toBe(expected);
});

test('too few perspectives in one region fall short twice', () => {
  expect(perspectiveShortfalls([{ rir: 'ARIN' }, { rir: 'ARIN' }])).toHaveLength(2);
});
