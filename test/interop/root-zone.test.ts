// The real root zone, signed by others' tools, from the built-in trust anchor.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { Type } from '../../src/dns/codes.js';
import { parseMasterFile } from '../../src/dns/master-file.js';
import { ROOT } from '../../src/dns/name.js';
import { IANA_TRUST_ANCHORS, parseTrustAnchors } from '../../src/dnssec/anchors.js';
import { Budget } from '../../src/dnssec/budget.js';
import { authenticateKeys, type ZoneKeys } from '../../src/dnssec/keys.js';
import { NsecProver, parseNsec } from '../../src/dnssec/nsec.js';
import { groupRrsets, type Rrset } from '../../src/dnssec/rrset.js';
import { verifyRrset } from '../../src/dnssec/signature.js';

const AT = Date.parse('2023-11-06T00:00:00Z');
let rrsets: Rrset[];
let keys: ZoneKeys;

beforeAll(() => {
  const folder = process.env.CAAGATE_VECTORS;
  if (!folder) throw new Error('CAAGATE_VECTORS must name the folder of test vectors');
  rrsets = groupRrsets(parseMasterFile(readFileSync(join(folder, 'dns/root-2023-11-05.zone'), 'utf8')));
  const dnskeys = rrsets.find(({ type }) => type === Type.DNSKEY)!;
  const result = authenticateKeys(
    dnskeys,
    parseTrustAnchors(IANA_TRUST_ANCHORS).get(ROOT)!,
    AT,
    new Budget(),
  );
  if (result.kind === 'failure') throw new Error(result.detail);
  keys = result;
});

function outcomesAt(at: number) {
  return rrsets.flatMap((rrset) =>
    rrset.signatures.map((signature) => {
      const result = verifyRrset({ ...rrset, signatures: [signature] }, keys, at, new Budget());
      return result.kind === 'failure' ? result.cause : result.kind;
    }),
  );
}

test('all 2,813 signatures hold', () => expect(outcomesAt(AT)).toEqual(Array(2813).fill('verified')));

test('none holds two months later', () => {
  expect(outcomesAt(Date.parse('2024-01-06'))).toEqual(Array(2813).fill('signature-expired'));
});

test('its NSEC chain denies exactly the DS records that it lacks', () => {
  const chain = rrsets
    .filter(({ type }) => type === Type.NSEC)
    .map(({ name, rdatas }) => parseNsec(name, rdatas[0]!));
  const prover = new NsecProver(ROOT, chain);
  const signed = new Set(rrsets.filter(({ type }) => type === Type.DS).map(({ name }) => name));
  for (const { owner } of chain.filter((nsec) => nsec.owner !== ROOT)) {
    expect(prover.noData(owner, Type.DS), owner).toBe(signed.has(owner) ? undefined : 'delegation');
  }
  expect(['no-such-tld', 'zzzz', 'com', 'a.com'].map((name) => prover.noName(name))).toEqual([
    'proven',
    'proven',
    undefined,
    undefined,
  ]);
});
