import { describe, expect, test } from 'vitest';
import { CAA, rig } from '../resolver/rig.js';

describe.each([5, 7, 8, 10, 13, 14, 15, 16])('algorithm %i', (algorithm) => {
  test.each([undefined, { iterations: 1 }, { iterations: 1, optOut: true }])('verifies', async (nsec3) => {
    const { ask } = rig([
      { name: 'a.com', records: `@ CAA ${CAA}`, signed: { algorithm, nsec3 } },
      { name: 'b.com', servers: ['ns1.a.com.'] },
    ]);
    expect(await ask('a.com')).toBe(`secure ${CAA}`);
    expect(await ask('x.a.com')).toBe(`${nsec3?.optOut ? 'in' : ''}secure no-name`);
    expect(await ask('x.b.com')).toBe(`insecure no-name`);
  });
});
