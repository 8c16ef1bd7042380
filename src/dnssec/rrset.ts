import { optional } from '../base/errors.js';
import { CLASS_IN, Type, typeName } from '../dns/codes.js';
import type { ResourceRecord } from '../dns/message.js';
import { type Name, zoneLabel } from '../dns/name.js';
import { parseRrsig, type Rrsig } from './records.js';

export interface Rrset {
  name: Name;
  type: number;
  /** The lowest among its records (RFC 2181 section 5.2). */
  ttl: number;
  /** In canonical order, without duplicates (RFC 4034 section 6.3). */
  rdatas: Buffer[];
  signatures: Rrsig[];
}

/** Groups the Internet-class records of one section, and hands each set its signatures. */
export function groupRrsets(records: readonly ResourceRecord[]): Rrset[] {
  const byOwner = new Map<Name, Map<number, Rrset>>();
  const rrsets: Rrset[] = [];
  for (const { name, type, class: recordClass, ttl, rdata } of records) {
    if (recordClass !== CLASS_IN || type === Type.RRSIG) continue;
    let owned = byOwner.get(name);
    if (!owned) byOwner.set(name, (owned = new Map<number, Rrset>()));
    let rrset = owned.get(type);
    if (!rrset) {
      rrset = { name, type, ttl: usableTtl(ttl), rdatas: [], signatures: [] };
      owned.set(type, rrset);
      rrsets.push(rrset);
    }
    rrset.ttl = Math.min(rrset.ttl, usableTtl(ttl));
    rrset.rdatas.push(rdata);
  }
  for (const { name, type, class: recordClass, ttl, rdata } of records) {
    if (recordClass !== CLASS_IN || type !== Type.RRSIG) continue;
    const signature = optional(() => parseRrsig(rdata, usableTtl(ttl)));
    if (signature) byOwner.get(name)?.get(signature.typeCovered)?.signatures.push(signature);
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
