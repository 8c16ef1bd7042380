import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { entry, newPath, opened, range } from './samples.js';

test('an idle archive commits at once, and a busy one after a pause that grows with the load', async () => {
  let now = 1000;
  const timers: { delayMs: number; fire(): void }[] = [];
  const clock = {
    now: () => now,
    after: (delayMs: number, fire: () => void) => (timers.push({ delayMs, fire }), () => {}),
  };
  const commits: number[] = [];
  const archive = await opened(newPath(), { clock, onCommit: (entries) => commits.push(entries) });
  await archive.append(entry(0));
  now += 2;
  const waiting = [];
  for (const number of range(3, 1)) {
    waiting.push(archive.append(entry(number)));
    await turn();
  }
  expect([commits, timers]).toMatchObject([[1], [{ delayMs: 3 }]]);
  timers[0].fire();
  await Promise.all(waiting);
  const crowd = range(10, 4).map((number) => archive.append(entry(number)));
  await turn();
  timers[1].fire();
  await Promise.all(crowd);
  const last = archive.append(entry(14));
  await turn();
  timers[2].fire();
  await last;
  expect(timers.map(({ delayMs }) => delayMs)).toEqual([3, 15, 20]);
  now += 5;
  await archive.append(entry(15));
  expect([commits, timers.length]).toEqual([[1, 3, 10, 1, 1], 3]);
});
