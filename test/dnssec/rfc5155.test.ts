import { describe, expect, test } from 'vitest';
import { parseRecords } from '../../src/demo/dns/records.js';
import { DnsTree, type ServerReply } from '../../src/demo/dns/tree.js';
import { Flag, Rcode, Type } from '../../src/dns/codes.js';
import { hashName } from '../../src/dnssec/nsec3.js';
import { CAA, remove, rig, when } from '../resolver/rig.js';
import { testShapes } from './answer-shapes.js';

const [salt, iterations] = ['aabbccdd', 12];

// The names and hash parameters of appendix A, under keys of our own.
const exampleTree = (optOut: boolean) =>
  new DnsTree([
    {
      name: 'example',
      signed: { algorithm: 7, nsec3: { iterations, salt, optOut } },
      records: `
        2t7b4g4vsa5smi47k61mv5bv1a22bojr A 192.0.2.127
        ai    A  192.0.2.9
        ns2   A  192.0.2.2
        *.w   MX 1 ai
        x.w   MX 1 xx
        x.y.w MX 1 xx
        xx    A  192.0.2.10`,
    },
    { name: 'a.example', signed: true, records: 'mc MX 2 .' },
    { name: 'c.example', records: 'mc MX 3 .' },
  ]);

test.each([
  ['example', '0p9mhaveqvm6t7vbl5lop2u3t2rp3tom'],
  ['*.w.example', 'r53bq7cc2uvmubfu5ocmm6pers9tk9en'],
])('section 5: the hash of %s', (name, hash) => {
  expect(hashName(name, { iterations, salt: Buffer.from(salt, 'hex') })).toBe(hash);
});

describe.each([
  ['with opt-out, as printed', true, 'insecure'],
  ['without opt-out', false, 'secure'],
])('appendix B %s', (_, optOut, covered) => {
  const tree = exampleTree(optOut);
  testShapes(tree, [
    ['B.1 name error', 'a.c.x.w.example', Type.A, `${covered} no-name`, 3],
    ['B.2 no data', 'ns1.example', Type.MX, 'secure no-data', 1],
    ['B.2.1 no data at an empty non-terminal', 'y.w.example', Type.A, 'secure no-data', 1],
    ['B.3 referral to an unsigned zone', 'mc.c.example', Type.MX, 'insecure 3 .', optOut ? 2 : 1],
    ['referral to a signed zone', 'mc.a.example', Type.MX, 'secure 2 .', 1],
    ['no DS at an unsigned delegation', 'c.example', Type.DS, `${covered} no-data`, optOut ? 2 : 1],
  ]);

  if (optOut) {
    // Section 12.2: an unsigned delegation could stand here, so these two cannot be secure, nor every forgery bogus.
    test('B.4 wildcard expansion', async () => {
      const { ask } = rig(tree);
      expect(await ask('a.z.w.example', Type.MX)).toBe('insecure 1 ai.example.');
      tree.tamper = (reply) => remove(reply, ({ type }) => type === Type.NSEC3);
      expect(await ask('a.z.w.example', Type.MX)).toBe('dnssec-bogus wildcard-unproven');
    });

    test('B.5 wildcard no data', async () => {
      expect(await rig(tree).ask('a.z.w.example', Type.AAAA)).toBe('insecure no-data');
    });
  } else {
    testShapes(tree, [
      ['B.4 wildcard expansion', 'a.z.w.example', Type.MX, 'secure 1 ai.example.', 2],
      ['B.5 wildcard no data', 'a.z.w.example', Type.AAAA, 'secure no-data', 3],
    ]);
  }

  const example = tree.zone('example');
  const nsec3 = (names: string[]) => names.flatMap((name) => example.signed(example.chain.rrsetFor(name)));

  test("B.6: the child's own NSEC3 record does not deny its DS", async () => {
    const { lookup } = rig(tree);
    tree.tamper = when('', 'example', Type.DS, (reply) => {
      [reply.answer, reply.authority] = [[], nsec3(['example'])];
    });
    expect((await lookup('example', Type.DS)).status).toBe('bogus');
  });

  describe('section 8: no choice of genuine records', () => {
    const owners = ['', 'a.', 'ai.', 'c.', 'ns1.', 'ns2.', 'w.', '*.w.', 'x.w.', 'y.w.', 'x.y.w.', 'xx.'];
    const chain = [
      ...new Set(nsec3([...owners, '2t7b4g4vsa5smi47k61mv5bv1a22bojr.'].map((owner) => `${owner}example`))),
    ];
    const wildcard = example.signed(example.rrset('*.w.example', Type.MX)!);
    const referral = (reply: ServerReply) => ({
      flags: Flag.QR,
      authority: [...parseRecords(`${reply.name}. NS ns1.c.example.`), ...reply.authority],
    });

    test.each<[string, string, (reply: ServerReply) => Partial<ServerReply>]>([
      ['8.4 denies a name that exists', 'x.w.example', () => ({ rcode: Rcode.NXDOMAIN })],
      ['8.3 denies a name below a signed cut', 'mc.a.example', () => ({ rcode: Rcode.NXDOMAIN })],
      ['8.5 denies a type that exists', 'x.w.example', () => ({})],
      ['8.5 denies a type below a signed cut', 'mc.a.example', () => ({})],
      [
        '8.8 expands a wildcard over a name',
        'x.w.example',
        ({ name }) => ({ answer: wildcard.map((record) => ({ ...record, name })) }),
      ],
      [
        '8.8 expands a wildcard past a closer encloser',
        'a.x.w.example',
        ({ name }) => ({ answer: wildcard.map((record) => ({ ...record, name })) }),
      ],
      ['8.9 makes an unsigned delegation of a name', 'x.w.example', referral],
      ['8.9 makes a signed delegation unsigned', 'a.example', referral],
    ])('%s', async (_title, name, forge) => {
      // The whole chain, and the chain less each record: withholding a match must not help either.
      for (const withheld of new Set(['', ...chain.map((record) => record.name)])) {
        const { lookup } = rig(tree);
        tree.tamper = when('example', name, Type.MX, (reply) => {
          const authority = chain.filter((record) => record.name !== withheld);
          Object.assign(reply, { flags: Flag.QR | Flag.AA, rcode: Rcode.NOERROR, answer: [], authority });
          Object.assign(reply, forge(reply));
        });
        expect((await lookup(name, Type.MX)).status).toBe('bogus');
      }
    });
  });
});

describe('section 8', () => {
  const tree = exampleTree(false);
  const example = tree.zone('example');

  test.each([
    ['8.1 an unknown hash algorithm', 0, 2, 'dnssec-bogus denial-unproven'],
    ['8.2 an unknown flag', 1, 2, 'dnssec-bogus denial-unproven'],
    ['8.2 the opt-out flag on a match', 1, 1, 'secure no-data'],
  ])('%s', async (_, offset, value, expected) => {
    const { ask } = rig(tree);
    const record = example.chain.rrsetFor('ai.example')[0]!;
    const rdata = Buffer.from(record.rdata).fill(value, offset, offset + 1);
    tree.tamper = when('example', 'ai.example', Type.MX, (reply) => {
      reply.authority = example.signed([{ ...record, rdata }]);
    });
    expect(await ask('ai.example', Type.MX)).toBe(expected);
  });

  test.each([Rcode.NOERROR, Rcode.NXDOMAIN])(
    "8.4 and 8.7: RCODE %i cannot hide a wildcard's records",
    async (rcode) => {
      const { ask } = rig(tree);
      tree.tamper = when('example', 'z.w.example', Type.MX, (reply) => {
        const names = ['w.example', 'z.w.example', '*.w.example'];
        const authority = names.flatMap((name) => example.signed(example.chain.rrsetFor(name)));
        Object.assign(reply, { rcode, answer: [], authority });
      });
      expect(await ask('z.w.example', Type.MX)).toBe('dnssec-bogus denial-unproven');
    },
  );

  test('erratum 3441: an empty non-terminal above only unsigned delegations', async () => {
    const { ask } = rig([
      { name: 'uk', signed: { nsec3: { iterations: 0, optOut: true } } },
      { name: 'a.co.uk', records: `@ CAA ${CAA}` },
    ]);
    expect([await ask('co.uk'), await ask('a.co.uk')]).toEqual(['insecure no-data', `insecure ${CAA}`]);
  });
});

describe('RFC 9276 section 3.2', () => {
  const zone = (count: number) => ({
    name: 'a.com',
    records: `@ CAA ${CAA}`,
    signed: { nsec3: { iterations: count } },
  });

  test.each([
    [150, 'secure no-name'],
    [151, 'insecure no-name'],
  ])('%i iterations give %s', async (count, expected) => {
    const { ask } = rig([zone(count)]);
    expect([await ask('x.a.com'), await ask('a.com')]).toEqual([expected, `secure ${CAA}`]);
  });

  test('a high count is believed only under a good signature', async () => {
    const { ask, tree } = rig([zone(0)]);
    tree.tamper = when('a.com', 'x.a.com', Type.CAA, (reply) => {
      reply.authority = reply.authority.map((record) =>
        record.type === Type.NSEC3 ? { ...record, rdata: Buffer.from(record.rdata).fill(1, 2, 3) } : record,
      );
    });
    expect(await ask('x.a.com')).toBe('dnssec-bogus signature-invalid');
  });

  test('a high count does not excuse a denial with no record at all', async () => {
    const { lookup, tree } = rig([zone(151)]);
    tree.tamper = (reply) => remove(reply, ({ type }) => type === Type.NSEC3);
    expect((await lookup('x.a.com')).status).toBe('bogus');
  });
});
