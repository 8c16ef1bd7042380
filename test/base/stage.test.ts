import { expect, test } from 'vitest';
import { stage } from '../../src/base/stage.js';

test('waiting tasks run together and in order, and one that they add waits for the next run', () => {
  const runs: (() => void)[] = [];
  const done: string[] = [];
  const later = stage((run) => runs.push(run));
  later(() => (done.push('a'), later(() => done.push('c'))));
  later(() => done.push('b'));
  expect([done, runs.length]).toEqual([[], 1]);
  runs[0]();
  expect([done, runs.length]).toEqual([['a', 'b'], 2]);
  runs[1]();
  expect(done).toEqual(['a', 'b', 'c']);
});
