import { describe, expect, test } from 'vitest';
import { parseRecords } from '../../src/demo/dns/records.js';
import type { ZoneSpec } from '../../src/demo/dns/tree.js';
import { Type } from '../../src/dns/codes.js';
import { usableDs, verifySignature } from '../../src/dnssec/algorithms.js';
import { parseDnskey, parseDs } from '../../src/dnssec/records.js';
import { CAA, flipLastBit, rig, when } from '../resolver/rig.js';

const zone = (signed: ZoneSpec['signed']): ZoneSpec => ({ name: 'a.com', records: `@ CAA ${CAA}`, signed });

describe.each([5, 7, 8, 10, 13, 14, 15, 16])('algorithm %i', (algorithm) => {
  test('a true signature holds, and a changed or short one does not', async () => {
    const { ask, tree } = rig([zone({ algorithm })]);
    expect(await ask('a.com')).toBe(`secure ${CAA}`);
    for (const spoil of [flipLastBit, (rdata: Buffer) => rdata.subarray(0, -1)]) {
      tree.tamper = when('a.com', 'a.com', Type.CAA, ({ answer }) => {
        answer[1] = { ...answer[1]!, rdata: spoil(answer[1]!.rdata) };
      });
      expect(await ask('a.com')).toBe('dnssec-bogus signature-invalid');
    }
  });

  test.each([0, 1, 3, 64, 96, 600])('a key of %i meaningless bytes verifies nothing', (length) => {
    const key = parseDnskey(Buffer.concat([Buffer.from([1, 0, 3, algorithm]), Buffer.alloc(length, 2)]));
    expect(verifySignature(key, Buffer.from('data'), Buffer.alloc(64, 1))).toBe(false);
  });
});

describe('DS records (RFC 4034 section 5, RFC 4509, RFC 6840 section 5.2)', () => {
  test.each([[[1]], [[2]], [[4]], [[1, 2, 4]]])('digest types %j lead to the key', async (ds) => {
    expect(await rig([zone({ ds })]).ask('a.com')).toBe(`secure ${CAA}`);
  });

  const digest = 'ab'.repeat(32);
  test.each([
    ['an unknown algorithm', `1 253 2 ${digest}`, 'none', `insecure ${CAA}`],
    ['an unknown digest type', `1 13 200 ${digest}`, 'none', `insecure ${CAA}`],
    ['an unknown algorithm beside a good record', `1 253 2 ${digest}`, [2], `secure ${CAA}`],
    ['a retired key beside a good record', `1 13 2 ${digest}`, [2], `secure ${CAA}`],
    ['only a retired key', `1 13 2 ${digest}`, 'none', 'dnssec-bogus key-missing'],
    ['a good SHA-1 digest beside a bad SHA-256 one', `1 13 2 ${digest}`, [1], 'dnssec-bogus key-missing'],
    ['a record that is cut short', '\\# 2 0001', 'none', 'dnssec-bogus delegation-unproven'],
  ] as const)('%s', async (_, extra, own, expected) => {
    const { ask, tree } = rig([zone({ ds: own === 'none' ? own : [...own] })]);
    const com = tree.zone('com');
    const records = [...(com.rrset('a.com', Type.DS) ?? []), ...parseRecords(`a.com. DS ${extra}`)];
    tree.tamper = when('com', 'a.com', Type.CAA, (reply) => {
      reply.authority = [reply.authority[0]!, ...com.signed(records)];
    });
    expect(await ask('a.com')).toBe(expected);
  });

  test('RSA/MD5, DSA and GOST are not supported', () => {
    expect(usableDs([1, 3, 6, 12].map((algorithm) => parseDs(Buffer.from([0, 1, algorithm, 2]))))).toEqual(
      [],
    );
  });
});
