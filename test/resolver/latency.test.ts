// Round trips in sequence, counted on a virtual clock once the top-level domain's keys are known.
import { describe, expect, test } from 'vitest';
import { ancestry, rig } from './rig.js';

describe.each([
  ['an unsigned domain', 'com', false, 4],
  ['a signed domain', 'com', true, 5],
  ['a signed domain under a public suffix of two labels', 'co.uk', true, 6],
])('%s', (_, suffix, signed, queries) => {
  const domain = `new.${suffix}`;
  async function warmed() {
    const world = rig([
      { name: 'com', signed: { nsec3: { iterations: 0, optOut: true } } },
      { name: `seen.${suffix}` },
      { name: domain, signed, records: 'www A 192.0.2.1' },
    ]);
    await world.ask(`seen.${suffix}`);
    return world;
  }

  test(`www. takes two round trips and ${queries} queries`, async () => {
    const { check, network } = await warmed();
    const { lookups, roundTrips } = await check(ancestry(`www.${domain}`));
    expect(lookups.every(({ kind }) => kind === 'answer')).toBe(true);
    expect([roundTrips, network.queries.length]).toEqual([2, queries]);
  });

  test('100 names take no more than four, and one referral serves them all', async () => {
    const { check, network } = await warmed();
    const names = Array.from({ length: 100 }, (_each, index) => ancestry(`host${index}.${domain}`)).flat();
    const { lookups, roundTrips } = await check(names);
    expect(lookups.every(({ kind }) => kind === 'answer')).toBe(true);
    expect(roundTrips).toBeLessThanOrEqual(4);
    expect(network.queries).toHaveLength(queries + 99);
  });
});
