import { expect, test } from 'vitest';
import type { DnsTree } from '../../src/demo/dns/tree.js';
import { Type } from '../../src/dns/codes.js';
import type { ResourceRecord } from '../../src/dns/message.js';
import { remove, rig, subjectOf } from '../resolver/rig.js';

/** A title, a question, the result, and how many signed sets the example zone's reply needs for it. */
export type Shape = [title: string, name: string, type: number, expected: string, proofs: number];

const identify = (record: ResourceRecord) => `${record.name} ${subjectOf(record)}`;

/** Tests each answer whole, then without each of its signed sets, then without each of their signatures. */
export function testShapes(tree: DnsTree, shapes: Shape[]): void {
  test.each(shapes)('%s', async (_, name, type, expected, proofs) => {
    const needed = new Set<string>();
    const honest = rig(tree);
    tree.tamper = (reply, query) => {
      if (query.zone !== 'example' || query.type !== type) return;
      for (const record of [...reply.answer, ...reply.authority]) {
        if (record.type === Type.RRSIG && subjectOf(record) !== Type.SOA) needed.add(identify(record));
      }
    };
    expect(await honest.ask(name, type)).toBe(expected);
    expect(needed.size).toBe(proofs);

    for (const victim of needed) {
      for (const onlySignature of [false, true]) {
        const { lookup } = rig(tree);
        tree.tamper = (reply) =>
          remove(
            reply,
            (record) => identify(record) === victim && (!onlySignature || record.type === Type.RRSIG),
          );
        expect((await lookup(name, type)).status, `without ${victim}`).toBe('bogus');
      }
    }
  });
}
