import { optional } from '../base/errors.js';
import { CLASS_IN, Type, typeName } from '../dns/codes.js';
import type { ResourceRecord } from '../dns/message.js';
import { type Name, zoneLabel } from '../dns/name.js';
import type { Nsec } from './nsec.js';
import type { Nsec3 } from './nsec3.js';
import { type Dnskey, parseRrsig, type Rrsig } from './records.js';

export interface Rrset {
  name: Name;
  type: number;
  /** The lowest among its records (RFC 2181 section 5.2). */
  ttl: number;
  /** In canonical order, without duplicates (RFC 4034 section 6.3). */
  rdatas: Buffer[];
  signatures: Rrsig[];
  /** Its records as keys or as denials, once somebody has read them so. */
  keys: Dnskey[] | undefined;
  denials: (Nsec | Nsec3)[] | undefined;
}

const MOST_RECORDS_TO_SEARCH = 32;

/** Groups the Internet-class records of one section, and hands each set its signatures. */
export function groupRrsets(records: readonly ResourceRecord[]): Rrset[] {
  const rrsets: Rrset[] = [];
  // A usual section has a few records, for which a search is cheaper than a map.
  const index = records.length > MOST_RECORDS_TO_SEARCH ? new Map<string, Rrset>() : undefined;
  const find = (name: Name, type: number): Rrset | undefined => {
    if (index) return index.get(`${type} ${name}`);
    for (const rrset of rrsets) if (rrset.type === type && rrset.name === name) return rrset;
    return undefined;
  };
  for (const { name, type, class: recordClass, ttl, rdata } of records) {
    if (recordClass !== CLASS_IN || type === Type.RRSIG) continue;
    const known = find(name, type);
    if (known) {
      known.ttl = Math.min(known.ttl, usableTtl(ttl));
      known.rdatas.push(rdata);
    } else {
      const rrset = {
        name,
        type,
        ttl: usableTtl(ttl),
        rdatas: [rdata],
        signatures: [],
        keys: undefined,
        denials: undefined,
      };
      index?.set(`${type} ${name}`, rrset);
      rrsets.push(rrset);
    }
  }
  for (const { name, type, class: recordClass, ttl, rdata } of records) {
    if (recordClass !== CLASS_IN || type !== Type.RRSIG) continue;
    const signature = optional(() => parseRrsig(rdata, usableTtl(ttl)));
    if (signature) find(name, signature.typeCovered)?.signatures.push(signature);
  }
  for (const rrset of rrsets) if (rrset.rdatas.length > 1) rrset.rdatas = canonicalOrder(rrset.rdatas);
  return rrsets;
}

export function canonicalOrder(rdatas: readonly Buffer[]): Buffer[] {
  const sorted = rdatas.toSorted((a, b) => a.compare(b));
  return sorted.filter((rdata, index) => index === 0 || !rdata.equals(sorted[index - 1]!));
}

export function describeRrset({ name, type }: Pick<Rrset, 'name' | 'type'>): string {
  return `the ${typeName(type)} records of ${zoneLabel(name)}`;
}

/** A TTL with its top bit set counts as zero (RFC 2181 section 8). */
export function usableTtl(ttl: number): number {
  return ttl < 2 ** 31 ? ttl : 0;
}
