// No change to a signed zone's replies turns a refusal into a permit: each lookup gives the truth, or nothing.
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { makeRecord } from '../../src/demo/dns/records.js';
import { DnsTree, type SeenQuery, type ServerReply, type Tamperer } from '../../src/demo/dns/tree.js';
import { encodeReply } from '../../src/demo/dns/wire.js';
import { Flag, Rcode, Type } from '../../src/dns/codes.js';
import type { ResourceRecord } from '../../src/dns/message.js';
import { nameToWire } from '../../src/dns/name.js';
import { encodeQuery } from '../../src/dns/query.js';
import type { Lookup } from '../../src/dnssec/lookup.js';
import { decide } from '../../src/policy/decide.js';
import type { Applicant } from '../../src/policy/applicant.js';
import { runSearch, searchForIssuer } from '../../src/policy/search.js';
import { parseSubject } from '../../src/policy/subject.js';
import { ancestry, CAA, remove, rig, subjectOf, summary } from '../resolver/rig.js';
import { forAll } from '../support/property.js';

// Each run is a whole check, so the long run stops after five minutes rather than after hours.
fc.configureGlobal({ interruptAfterTimeLimit: 300_000 });

const REFUSAL = 'CAA 0 issue "other.example"';
const refused = ['no', 'x.no', 'x.wild', 'no.open', 'alias', 'no.moved', 'child', 'hidden', 'deep.empty'].map(
  (label) => `${label}.a.com`,
);
const others = ['yes', 'x.open', 'empty', 'gone', 'plain'].map((label) => `${label}.a.com`);
const applicant = { identities: ['ca.example'] } as unknown as Applicant;

const edit = fc.record({
  kind: fc.constantFrom(
    'flip',
    'drop',
    'drop-set',
    'unsign',
    'cite',
    'deny',
    'swap',
    'rename',
    'expand',
    'refer',
    'rewrite',
    'rcode',
  ),
  /** One bit for each kind of reply that the edit applies to. */
  targets: fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 15 })),
  pick: fc.nat({ max: 1 << 20 }),
  picks: fc.array(fc.nat({ max: 1 << 20 }), { minLength: 1, maxLength: 5 }),
});
type Edit = typeof edit extends fc.Arbitrary<infer T> ? T : never;

// Opt-out is only in the top-level domain: by design it leaves a zone's absent names open to forgery.
describe.each([
  ['NSEC', undefined],
  ['NSEC3', { iterations: 0 }],
])('%s', (_, nsec3) => {
  const tree = new DnsTree([
    { name: 'com', signed: { nsec3: nsec3 && { ...nsec3, optOut: true } } },
    { name: 'unsigned.com' },
    {
      name: 'a.com',
      signed: { nsec3 },
      records: `yes CAA ${CAA}\n*.open CAA ${CAA}\nalias CNAME no\nmoved DNAME @\nno CAA 0 iodef "mailto:a@a.com"
        ${['no', '*.wild', 'no.open', 'deep.empty'].map((label) => `${label} ${REFUSAL}`).join('\n')}`,
    },
    { name: 'child.a.com', signed: { nsec3 }, records: `@ ${REFUSAL}` },
    { name: 'hidden.a.com', signed: { nsec3 }, records: `@ ${REFUSAL}`, servers: ['127.53.0.3'] },
    { name: 'plain.a.com' },
  ]);
  const genuine: ServerReply[] = [];
  const truth = new Map<string, string>();
  let proofs: ResourceRecord[][];

  beforeAll(async () => {
    const names = [...new Set([...refused, ...others, 'unsigned.com'].flatMap(ancestry))];
    const { lookups } = await rig(tree).check(names);
    for (const lookup of lookups) truth.set(lookup.name, summary(lookup));
    tree.tamper = (reply) => {
      if (reply.rcode !== Rcode.REFUSED) genuine.push(reply);
    };
    for (const server of tree.addresses.slice(1)) {
      for (const name of names) {
        for (const type of [Type.CAA, Type.DS, Type.TXT])
          tree.respond(server, encodeQuery({ id: 1, name, type, edns: true }), 'tcp');
      }
    }
    proofs = ['com', 'a.com', 'child.a.com'].flatMap((apex) => {
      const zone = tree.zone(apex);
      return [
        ...new Set([...names, '*.wild.a.com', '*.open.a.com'].map((name) => zone.chain.rrsetFor(name))),
      ].map((set) => zone.signed(set));
    });
  });

  function apply(reply: ServerReply, { kind, pick, picks }: Edit): void {
    const records = [...reply.answer, ...reply.authority];
    const victim = records[pick % records.length];
    const cited = picks.flatMap((each) => proofs[each % proofs.length]!);
    const other = genuine[pick % genuine.length]!;
    const [name, flags] = [reply.name, Flag.QR | Flag.AA];
    const renamed = (record: ResourceRecord) => ({ ...record, name });
    const cut = ancestry(name)[pick % ancestry(name).length]!;
    const permit = tree.zone('a.com').rrset('yes.a.com', Type.CAA)!.map(renamed);
    const wildcard = tree.zone('a.com').signed(tree.zone('a.com').rrset('*.open.a.com', Type.CAA)!);
    const changes: Partial<Record<Edit['kind'], Partial<ServerReply>>> = {
      cite: { authority: [...reply.authority, ...cited] },
      deny: { flags, rcode: pick % 2 ? Rcode.NXDOMAIN : Rcode.NOERROR, answer: [], authority: cited },
      swap: { flags: other.flags, rcode: other.rcode, answer: other.answer, authority: other.authority },
      rename: {
        flags,
        rcode: Rcode.NOERROR,
        answer: other.answer.map(renamed),
        authority: [...other.authority, ...cited],
      },
      expand: { flags, rcode: Rcode.NOERROR, answer: wildcard.map(renamed), authority: cited },
      refer: {
        flags: Flag.QR,
        rcode: Rcode.NOERROR,
        answer: [],
        authority: [makeRecord(cut, Type.NS, nameToWire(`ns.${cut}`)), ...cited],
        additional: [makeRecord(`ns.${cut}`, Type.A, Buffer.from([127, 53, 6, 6]))],
      },
      rewrite: { flags, answer: [...permit, ...reply.answer.filter(({ type }) => type === Type.RRSIG)] },
      rcode: { rcode: reply.rcode ^ Rcode.NXDOMAIN },
    };
    Object.assign(reply, changes[kind]);
    if (kind === 'drop') remove(reply, (record) => record === victim);
    if (kind === 'drop-set')
      remove(reply, (record) => record.name === victim!.name && subjectOf(record) === subjectOf(victim!));
    if (kind === 'unsign') remove(reply, ({ type }) => type === Type.RRSIG);
  }

  function forger(edits: Edit[]): Tamperer {
    const kindOf = ({ zone, type }: SeenQuery) =>
      zone === 'com' ? 2 : type === Type.DS ? 4 : type === Type.DNSKEY ? 8 : 1;
    return (reply, query) => {
      // The forger's own server says that no name has any records.
      if (query.server === '127.53.6.6')
        return [{ ...reply, flags: Flag.QR | Flag.AA, rcode: Rcode.NOERROR }];
      const chosen = query.zone === '' ? [] : edits.filter(({ targets }) => targets & kindOf(query));
      for (const each of chosen) apply(reply, each);
      const wire = encodeReply(reply);
      for (const { kind, picks } of chosen) {
        if (kind === 'flip') for (const bit of picks) wire[(bit >> 3) % wire.length]! ^= 1 << (bit & 7);
      }
      return [wire];
    };
  }

  function decision(name: string, lookUp: (name: string) => Lookup) {
    const search = searchForIssuer({
      domain: name,
      delegationPoint: 'a.com',
      profile: 'rfc8659',
      excuseFailures: true,
    });
    return decide(parseSubject(name), runSearch(search, lookUp), applicant, 'rfc8659').result.decision;
  }

  async function checkWith(edits: Edit[]) {
    const { check } = rig(tree);
    tree.tamper = forger(edits);
    const names = [...new Set(refused.flatMap((name) => ancestry(name).slice(0, -1)))];
    // A lookup may give up before another brings a sound referral. The verdict rests on the finished evidence.
    const { lookups } = await check(names, Type.CAA, (live) => live.kind === 'answer');
    const lookUp = (name: string) => lookups.find((lookup) => lookup.name === name)!;
    return { lookups, verdicts: refused.map((name) => decision(name, lookUp)) };
  }

  test('every name is refused when nothing is forged', async () => {
    expect((await checkWith([])).verdicts).toEqual(refused.map(() => 'deny'));
  });

  test('no forgery turns a refusal into a permit', async () => {
    await forAll(
      fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
        const { lookups, verdicts } = await checkWith(edits);
        expect(verdicts).not.toContain('permit');
        for (const lookup of lookups)
          if (lookup.kind === 'answer') expect(summary(lookup)).toBe(truth.get(lookup.name));
      }),
      80,
    );
  });
});
