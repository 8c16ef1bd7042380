import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { entry, newPath, opened, range } from './samples.js';

test('an idle archive commits at once, and a busy one after the rest of its interval', async () => {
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
  now += 5;
  await archive.append(entry(4));
  expect([commits, timers.length]).toEqual([[1, 3, 1], 1]);
});
