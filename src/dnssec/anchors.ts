import { malformed } from '../base/errors.js';
import { Type, typeName } from '../dns/codes.js';
import { parseMasterFile } from '../dns/master-file.js';
import type { ResourceRecord } from '../dns/message.js';
import { absoluteName, type Name, parentOf, ROOT, zoneLabel } from '../dns/name.js';
import { DS_SHA256, dsDigest, usableDs } from './algorithms.js';
import { type Ds, parseDnskey, parseDs } from './records.js';

export type TrustAnchors = ReadonlyMap<Name, readonly Ds[]>;

/** KSK-2017 and KSK-2024, from IANA's root-anchors.xml. */
export const IANA_TRUST_ANCHORS = `
. IN DS 20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D
. IN DS 38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16
`;

/** Reads DS or DNSKEY lines, at any names. A key is kept as its SHA-256 DS record. */
export function parseTrustAnchors(text: string): TrustAnchors {
  const listed = new Map<Name, Ds[]>();
  for (const record of parseMasterFile(text)) {
    listed.set(record.name, [...(listed.get(record.name) ?? []), asDs(record)]);
  }
  if (listed.size === 0)
    throw malformed('there is no DS or DNSKEY record, and validation cannot be turned off');
  for (const [name, records] of listed) {
    if (usableDs(records).length === 0) {
      throw malformed(`no trust anchor for ${zoneLabel(name)} has a supported algorithm and digest type`);
    }
    listed.set(name, usableDs(records));
  }
  return listed;
}

/** One DS line for each anchor, in one order and spelling, so that lines can be compared. */
export function formatTrustAnchors(anchors: TrustAnchors): string[] {
  const lines = [...anchors].flatMap(([name, records]) =>
    records.map(({ keyTag, algorithm, digestType, digest }) => {
      return `${absoluteName(name)} IN DS ${keyTag} ${algorithm} ${digestType} ${digest.toString('hex').toUpperCase()}`;
    }),
  );
  return [...new Set(lines)].sort();
}

/** The deepest anchor at or above the name, looking no higher than just below `limit`. */
export function anchorBelow(anchors: TrustAnchors, limit: Name, name: Name): Name | undefined {
  if (anchors.size === 1 && anchors.has(ROOT)) return undefined;
  for (let step = name; step.length > limit.length; step = parentOf(step)) if (anchors.has(step)) return step;
  return undefined;
}

function asDs({ name, type, rdata }: ResourceRecord): Ds {
  if (type === Type.DS) return parseDs(rdata);
  if (type !== Type.DNSKEY) throw malformed(`a trust anchor is a DS or DNSKEY record, not ${typeName(type)}`);
  const key = parseDnskey(rdata);
  return {
    keyTag: key.keyTag,
    algorithm: key.algorithm,
    digestType: DS_SHA256,
    digest: dsDigest(name, key, DS_SHA256),
  };
}
