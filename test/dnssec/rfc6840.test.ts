import { describe, expect, test } from 'vitest';
import { parseRecords } from '../../src/demo/dns/records.js';
import { DnsTree } from '../../src/demo/dns/tree.js';
import { Flag, Rcode, Type } from '../../src/dns/codes.js';
import { CAA, flipLastBit, remove, rig, subjectOf, when } from '../resolver/rig.js';

const ANY = 255;

describe.each([
  ['NSEC', undefined],
  ['NSEC3', { iterations: 0 }],
])('with %s', (_, nsec3) => {
  const tree = new DnsTree([
    { name: 'a.com', signed: { nsec3 }, records: `no CAA ${CAA}\nalias CNAME no\nmoved DNAME child` },
    { name: 'child.a.com', signed: true, records: `@ CAA ${CAA}\nwww CAA ${CAA}` },
    { name: 'plain.a.com', records: `@ CAA ${CAA}` },
  ]);
  const zone = tree.zone('a.com');
  const proofsFor = (...names: string[]) => names.flatMap((name) => zone.signed(zone.chain.rrsetFor(name)));

  describe.each([Rcode.NOERROR, Rcode.NXDOMAIN])('a denial with RCODE %i is bogus', (rcode) => {
    test.each([
      ["4.1: from the parent's side of a cut", 'child.a.com', 'child.a.com', Type.CAA],
      ["4.1: from the parent's side of an unsigned cut", 'plain.a.com', 'plain.a.com', Type.CAA],
      ['4.1: below a cut', 'www.child.a.com', 'child.a.com', Type.CAA],
      ['4.1: below a DNAME', 'www.moved.a.com', 'moved.a.com', Type.CAA],
      ['4.2: of ANY at a name that has records', 'no.a.com', 'no.a.com', ANY],
      ['4.3: at a CNAME', 'alias.a.com', 'alias.a.com', Type.CAA],
    ])('%s', async (_title, name, owner, type) => {
      const { ask } = rig(tree);
      tree.tamper = when('a.com', name, type, (reply) => {
        const authority = proofsFor(owner, name, `*.${owner}`, 'a.com', '*.a.com');
        Object.assign(reply, { flags: Flag.QR | Flag.AA, rcode, answer: [], authority });
      });
      expect(await ask(name, type)).toBe('dnssec-bogus denial-unproven');
    });
  });

  test.each([
    ['has no NS bit', 'no.a.com'],
    ['has the DS bit', 'child.a.com'],
    ['does not exist', 'gone.a.com'],
  ])('4.4: a name that %s is no unsigned delegation', async (_title, name) => {
    const { ask } = rig(tree);
    tree.tamper = when('a.com', name, Type.CAA, (reply) => {
      const authority = [
        ...parseRecords(`${name}. NS ns1.plain.a.com.`),
        ...proofsFor(name, 'a.com', '*.a.com'),
      ];
      Object.assign(reply, { flags: Flag.QR, rcode: Rcode.NOERROR, answer: [], authority });
    });
    expect(await ask(name)).toBe('dnssec-bogus delegation-unproven');
  });

  test('5.4: one good signature is enough', async () => {
    const { ask } = rig(tree);
    tree.tamper = when('a.com', 'no.a.com', Type.CAA, ({ answer }) => {
      answer.unshift({ ...answer[1]!, rdata: flipLastBit(answer[1]!.rdata) });
    });
    expect(await ask('no.a.com')).toBe(`secure ${CAA}`);
  });

  describe('RFC 6672: DNAME', () => {
    test('redirects the names below it, but not its own', async () => {
      const { ask, lookup } = rig(tree);
      expect(await lookup('www.moved.a.com')).toMatchObject({ status: 'secure', owner: 'www.child.a.com' });
      expect(await ask('moved.a.com')).toBe('secure no-data');
    });

    test('section 5.3.1: the unsigned CNAME beside it is ignored', async () => {
      const { lookup } = rig(tree);
      tree.tamper = when('a.com', 'www.moved.a.com', Type.CAA, ({ answer }) => {
        answer[2] = parseRecords('www.moved.a.com. CNAME plain.a.com.')[0]!;
      });
      expect(await lookup('www.moved.a.com')).toMatchObject({ status: 'secure', owner: 'www.child.a.com' });
    });

    test.each([
      ['the DNAME', (type: number, subject: number) => subject === Type.DNAME],
      ['its signature', (type: number) => type === Type.RRSIG],
    ])('without %s, the CNAME is bogus', async (_title, unwanted) => {
      const { lookup } = rig(tree);
      tree.tamper = when('a.com', 'www.moved.a.com', Type.CAA, (reply) =>
        remove(reply, (record) => unwanted(record.type, subjectOf(record))),
      );
      expect((await lookup('www.moved.a.com')).status).toBe('bogus');
    });
  });
});

test('RFC 6672 section 2.2: a DNAME that makes the name too long gives no answer', async () => {
  const long = Array(3).fill('x'.repeat(63)).join('.');
  const { ask, tree } = rig([{ name: 'a.com', records: `moved DNAME ${long}` }]);
  tree.tamper = (reply) => void (reply.rcode = Rcode.NOERROR);
  expect(await ask(`${'y'.repeat(63)}.moved.a.com`)).toBe('lookup-failed no-answer');
});
