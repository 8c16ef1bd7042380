import { addressFromBytes } from '../dns/address.js';
import { CLASS_IN, Type } from '../dns/codes.js';
import { isAtOrBelow, type Name } from '../dns/name.js';
import { type Referral, targetOf } from '../dnssec/reply.js';
import type { AddressFilter } from './address-filter.js';
import { RESOLVER_LIMITS } from './limits.js';
import { isAddressRecord } from './root-hints.js';

export interface AddressQuestion {
  host: Name;
  type: number;
}

/** What one check knows of a zone's name servers. */
export class Servers {
  readonly addresses: string[];
  /** Addresses that rejected EDNS. */
  readonly withoutEdns: string[] = [];
  /** Whether the referral named more servers than we will look up. */
  overflowed = false;
  /** Why a server's name led to no address. */
  problem: string | undefined;
  /** The addresses that were looked up, and when the first of their TTLs runs out. */
  readonly learned: { addresses: Buffer[]; expiresAt: number } = { addresses: [], expiresAt: Infinity };
  /** The first address that the filter kept us from. */
  private barred: string | undefined;
  private hostsToLookUp: readonly Name[] = [];
  private questions: Set<AddressQuestion> | undefined;

  /** `model` is what a referral alone gave, which spares each check from reading a registry's glue again. */
  constructor(
    private readonly mayQuery: AddressFilter,
    model?: Servers,
  ) {
    this.addresses = model ? model.addresses.slice() : [];
    if (!model) return;
    this.overflowed = model.overflowed;
    this.problem = model.problem;
    this.barred = model.barred;
    this.hostsToLookUp = model.hostsToLookUp;
  }

  /** The lookups that may yield more addresses. */
  get unresolved(): Set<AddressQuestion> {
    return (this.questions ??= new Set(
      [Type.A, Type.AAAA].flatMap((type) => this.hostsToLookUp.map((host) => ({ host, type }))),
    ));
  }

  add(bytes: Buffer): void {
    const address = addressFromBytes(bytes);
    const { addresses } = this;
    if (!this.mayQuery(bytes)) this.barred ??= address;
    else if (addresses.length < RESOLVER_LIMITS.addressesPerZone && !addresses.includes(address))
      addresses.push(address);
  }

  /** Takes glue only for the listed servers, and only from within the referring zone (RFC 2181 section 5.4.1). */
  addReferral({ ns, additional, exchange }: Referral): void {
    const hosts = new Set(ns.rdatas.map(targetOf));
    const glued = new Set<Name>();
    for (const record of additional) {
      const isGlue = record.class === CLASS_IN && isAddressRecord(record) && hosts.has(record.name);
      if (!isGlue || !isAtOrBelow(record.name, exchange.zone)) continue;
      glued.add(record.name);
      this.add(record.rdata);
    }
    // Glue for a host in another zone may be stale, so that host is looked up as a last resort.
    const outside = [...hosts].filter((host) => !isAtOrBelow(host, ns.name));
    if (glued.size === 0 && outside.length === 0)
      this.problem = 'its servers lie inside the zone and have no glue';
    outside.sort((a, b) => Number(glued.has(a)) - Number(glued.has(b)));
    this.overflowed = outside.length > RESOLVER_LIMITS.serverNamesPerZone && glued.size < hosts.size;
    this.hostsToLookUp = outside.slice(0, RESOLVER_LIMITS.serverNamesPerZone);
  }

  /** Why there is nobody left to ask, where the failed exchanges do not say it themselves. */
  explainShortage(): string {
    if (this.overflowed)
      return `it names more than ${RESOLVER_LIMITS.serverNamesPerZone} servers without addresses`;
    if (this.addresses.length > 0) return '';
    if (this.barred !== undefined) return `${this.barred} is not a public address, so it was not asked`;
    return this.problem ?? 'none of them has an address';
  }
}
