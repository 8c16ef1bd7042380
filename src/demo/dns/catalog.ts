// Turns the specifications of a tree into zones, each when it is first needed.
import { LRUCache } from 'lru-cache';
import { DAY } from '../../base/clock.js';
import { CaagateError, within } from '../../base/errors.js';
import { addressFromBytes, addressToBytes } from '../../dns/address.js';
import { Type } from '../../dns/codes.js';
import type { ResourceRecord } from '../../dns/message.js';
import { child, descent, type Name, nameToWire, parseName, ROOT, zoneLabel } from '../../dns/name.js';
import { presentRecord } from '../../dns/present.js';
import { DS_SHA256 } from '../../dnssec/algorithms.js';
import { makeRecord, parseRecords } from './records.js';
import { signingOf, type ZoneSpec } from './spec.js';
import { KEY_FLAGS, ZoneKey } from './zone-key.js';
import { type Delegation, ServedZone, type ZoneSigner } from './zone.js';

const DEFAULT_ALGORITHM = 13;
const ZONES_KEPT_BUILT = 1024;

export class Catalog {
  private readonly specs = new Map<Name, ZoneSpec>();
  private readonly keys = new Map<string, Pick<ZoneSigner, 'entryKey' | 'zoneKey'>>();
  private readonly built = new LRUCache<Name, ServedZone>({ max: ZONES_KEPT_BUILT });
  private children: Map<Name, Name[]> | undefined;

  constructor(
    zones: readonly ZoneSpec[],
    private readonly now: number,
  ) {
    for (const spec of [{ name: '.' }, ...zones]) this.put(spec);
  }

  put(spec: ZoneSpec): void {
    const apex = spec.name === '' ? ROOT : parseName(spec.name);
    const [tld] = descent(ROOT, apex);
    if (tld !== undefined && !this.specs.has(tld)) this.specs.set(tld, { name: tld, signed: true });
    this.specs.set(apex, apex === ROOT ? { ...spec, signed: spec.signed ?? true } : spec);
    if (this.built.size > 0) this.built.clear();
    this.children = undefined;
  }

  zone(apex: Name): ServedZone {
    let zone = this.built.get(apex);
    if (!zone) this.built.set(apex, (zone = within(`the zone ${zoneLabel(apex)}`, () => this.build(apex))));
    return zone;
  }

  /** None, if there is no such zone. */
  addressesOf(apex: Name): string[] {
    if (!this.specs.has(apex)) return [];
    return this.serversOf(apex).flatMap((server) => {
      if (!server.endsWith('.')) return [addressFromBytes(addressToBytes(server))];
      const host = parseName(server);
      const zone = this.zone(this.zonesAround(host).at(-1)!);
      const records = [Type.A, Type.AAAA].flatMap((type) => zone.rrset(host, type) ?? []);
      return records.map(({ rdata }) => addressFromBytes(rdata));
    });
  }

  allAddresses(): string[] {
    return [...new Set([...this.specs.keys()].flatMap((apex) => this.addressesOf(apex)))];
  }

  rootHints(): string {
    return asText(this.serverRecords(ROOT));
  }

  anchorFor(apex: Name): string {
    return asText([makeRecord(apex, Type.DS, this.keysOf(apex).entryKey.ds(DS_SHA256))]);
  }

  private build(apex: Name): ServedZone {
    const spec = this.specOf(apex);
    const own = parseRecords(spec.records ?? '', apex);
    const hasSoa = own.some(({ type }) => type === Type.SOA);
    const soa = hasSoa ? [] : parseRecords('@ SOA ns1 hostmaster 1 3600 600 86400 300', apex);
    const signer = this.signerOf(apex);
    const keys = signer ? [signer.entryKey, signer.zoneKey] : [];
    const dnskeys = keys.map(({ dnskey }) => makeRecord(apex, Type.DNSKEY, dnskey.rdata));
    const delegations = this.childrenOf(apex).map((name) => this.delegationTo(name));
    return new ServedZone(
      apex,
      [...soa, ...this.serverRecords(apex), ...dnskeys, ...own],
      delegations,
      signer,
    );
  }

  private delegationTo(name: Name): Delegation {
    const signing = signingOf(this.specOf(name));
    const ds = signing ? (signing.ds ?? [DS_SHA256]) : 'none';
    const digests = (): Buffer[] => {
      if (ds === 'none') return [];
      if (ds === 'wrong') return [new ZoneKey(name, DEFAULT_ALGORITHM, KEY_FLAGS.entry).ds(DS_SHA256)];
      return ds.map((digestType) => this.keysOf(name).entryKey.ds(digestType));
    };
    return {
      name,
      hasDs: ds !== 'none' && ds.length > 0,
      records: () => [
        ...this.serverRecords(name),
        ...digests().map((rdata) => makeRecord(name, Type.DS, rdata)),
      ],
    };
  }

  /** NS records, with the addresses of `ns1`, `ns2` and so on. */
  private serverRecords(apex: Name): ResourceRecord[] {
    return this.serversOf(apex).flatMap((server, index) => {
      if (server.endsWith('.')) return [makeRecord(apex, Type.NS, nameToWire(parseName(server)))];
      const [host, address] = [child(`ns${index + 1}`, apex), addressToBytes(server)];
      const type = address.length === 4 ? Type.A : Type.AAAA;
      return [makeRecord(apex, Type.NS, nameToWire(host)), makeRecord(host, type, address)];
    });
  }

  private serversOf(apex: Name): string[] {
    return this.specOf(apex).servers ?? [`127.53.0.${this.zonesAround(apex).length}`];
  }

  private signerOf(apex: Name): ZoneSigner | undefined {
    const signing = signingOf(this.specOf(apex));
    if (!signing) return undefined;
    const { from = this.now - DAY, until = this.now + 30 * DAY } = signing.validity ?? {};
    return { ...this.keysOf(apex), validity: { from, until }, nsec3: signing.nsec3 };
  }

  private keysOf(apex: Name): Pick<ZoneSigner, 'entryKey' | 'zoneKey'> {
    const { algorithm = DEFAULT_ALGORITHM, keyGeneration = 0 } = signingOf(this.specOf(apex)) ?? {};
    const id = `${apex} ${algorithm} ${keyGeneration}`;
    const keys = this.keys.get(id) ?? {
      entryKey: new ZoneKey(apex, algorithm, KEY_FLAGS.entry),
      zoneKey: new ZoneKey(apex, algorithm, KEY_FLAGS.zone),
    };
    this.keys.set(id, keys);
    return keys;
  }

  private childrenOf(apex: Name): Name[] {
    if (!this.children) {
      this.children = new Map<Name, Name[]>();
      for (const name of this.specs.keys()) {
        const parent = this.zonesAround(name).at(-2);
        if (parent === undefined) continue;
        if (!this.children.has(parent)) this.children.set(parent, []);
        this.children.get(parent)!.push(name);
      }
    }
    return this.children.get(apex) ?? [];
  }

  /** The zones at and above a name, from the root down. */
  private zonesAround(name: Name): Name[] {
    return [ROOT, ...descent(ROOT, name).filter((step) => this.specs.has(step))];
  }

  private specOf(apex: Name): ZoneSpec {
    const spec = this.specs.get(apex);
    if (!spec) throw new CaagateError('not-found', `the tree has no zone ${zoneLabel(apex)}`);
    return spec;
  }
}

function asText(records: readonly ResourceRecord[]): string {
  return records.map((record) => `${presentRecord(record)}\n`).join('');
}
