// The conditions of the Baseline Requirements' lookup-failure exception.
import { expect, test } from 'vitest';
import { DnsTree, type Tamperer } from '../../src/demo/dns/tree.js';
import { Rcode, Type } from '../../src/dns/codes.js';
import { NOT_SENT } from '../../src/dns/evidence.js';
import { parseTrustAnchors } from '../../src/dnssec/anchors.js';
import { validate } from '../../src/dnssec/validator.js';
import type { ResolverSettings } from '../../src/resolver/resolver.js';
import { rig } from '../resolver/rig.js';

const tree = new DnsTree([
  { name: 'plain.com', records: 'to-signed CNAME signed.com.\nto-plain CNAME other.com.' },
  { name: 'other.com' },
  { name: 'signed.com', signed: true, records: 'to-plain CNAME plain.com.' },
  { name: 'island.plain.com', signed: true },
  { name: 'private.com', servers: ['10.0.0.1'] },
  { name: 'lost.com', servers: ['gone.other.com.'] },
]);
const silence =
  (apex: string): Tamperer =>
  (_, { zone }) =>
    zone === apex ? [] : undefined;
const servfail =
  (apex: string): Tamperer =>
  (reply, { zone }) => {
    if (zone === apex) reply.rcode = Rcode.SERVFAIL;
  };
const anchors = (...names: string[]) => ({
  anchors: parseTrustAnchors(names.map((name) => tree.anchorFor(name)).join('')),
});

test.each<[string, string, Tamperer | undefined, boolean, Partial<ResolverSettings>?]>([
  ['a silent unsigned zone', 'plain.com', silence('plain.com'), true],
  ['SERVFAIL from an unsigned zone', 'www.plain.com', servfail('plain.com'), true],
  ['an alias between unsigned zones', 'to-plain.plain.com', silence('other.com'), true],
  ['a signed zone', 'signed.com', silence('signed.com'), false],
  ['a signed parent', 'plain.com', silence('com'), false],
  ['the root', 'plain.com', silence(''), false],
  ['an alias into a signed zone', 'to-signed.plain.com', silence('signed.com'), false],
  ['an alias out of a signed zone', 'to-plain.signed.com', silence('plain.com'), false],
  ['a server that the filter bars', 'private.com', undefined, false],
  ['a server without an address', 'lost.com', undefined, false],
  ['a deadline that left no time to retry', 'plain.com', silence('plain.com'), false, { deadlineMs: 1000 }],
  ['a name under no anchor', 'plain.com', silence('plain.com'), false, anchors('signed.com')],
  [
    'a name under an anchor of its own',
    'island.plain.com',
    silence('plain.com'),
    false,
    anchors('.', 'island.plain.com'),
  ],
])('%s', async (_, name, tamper, excusable, settings) => {
  const { lookup } = rig(tree, settings);
  tree.tamper = tamper;
  expect(await lookup(name)).toMatchObject({ failure: { reason: 'lookup-failed' }, excusable });
});

test('queries that never left this host excuse nothing', async () => {
  const { check, settings, clock } = rig(tree);
  tree.tamper = silence('plain.com');
  const { exchanges, stops } = (await check(['plain.com'])).evidence;
  const unsent = exchanges.map((each) =>
    each.failure ? { ...each, failure: `${NOT_SENT} (ENETUNREACH)` } : each,
  );
  const lookup = validate({ exchanges: unsent, stops }, settings.anchors, clock.now())('plain.com', Type.CAA);
  expect(lookup).toMatchObject({ kind: 'unresolved', excusable: false });
});
