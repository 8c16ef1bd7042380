import { Type } from '../../dns/codes.js';
import type { ResourceRecord } from '../../dns/message.js';
import { descent, isAtOrBelow, type Name, parentOf } from '../../dns/name.js';
import { DenialChain } from './denial-chain.js';
import type { Signing } from './spec.js';
import type { Validity, ZoneKey } from './zone-key.js';

export type Rrset = readonly ResourceRecord[];

export interface ZoneSigner {
  entryKey: ZoneKey;
  zoneKey: ZoneKey;
  validity: Validity;
  nsec3: Signing['nsec3'];
}

/** A child zone. Its NS, DS and glue records are made only when someone asks for them. */
export interface Delegation {
  name: Name;
  hasDs: boolean;
  records: () => ResourceRecord[];
}

type Node = Map<number, ResourceRecord[]>;

/** The contents of one zone, signed on demand. */
export class ServedZone {
  private readonly nodes = new Map<Name, Node>();
  private readonly delegations = new Map<Name, Delegation>();
  private readonly emptyNonTerminals = new Set<Name>();
  private readonly signatures = new WeakMap<Rrset, ResourceRecord>();
  private denials: DenialChain | undefined;

  constructor(
    readonly apex: Name,
    records: readonly ResourceRecord[],
    delegations: readonly Delegation[],
    readonly signer: ZoneSigner | undefined,
  ) {
    for (const record of records) file(this.nodes, record);
    for (const delegation of delegations) this.delegations.set(delegation.name, delegation);
    for (const name of this.owners()) {
      for (const above of descent(apex, parentOf(name)))
        if (!this.owns(above)) this.emptyNonTerminals.add(above);
    }
  }

  exists(name: Name): boolean {
    return this.owns(name) || this.emptyNonTerminals.has(name);
  }

  isCut(name: Name): boolean {
    return name !== this.apex && (this.delegations.has(name) || this.nodes.get(name)?.has(Type.NS) === true);
  }

  rrset(name: Name, type: number): Rrset | undefined {
    return this.nodes.get(name)?.get(type) ?? this.delegatedNodes(name)?.get(name)?.get(type);
  }

  /** The addresses that this zone holds for a server of the zone at `cut`. */
  glue(cut: Name, host: Name): ResourceRecord[] {
    const node = this.delegatedNodes(cut)?.get(host) ?? this.nodes.get(host);
    return [Type.A, Type.AAAA].flatMap((type) => node?.get(type) ?? []);
  }

  /** The records, followed by their signature if the zone is signed. */
  signed(rrset: Rrset): ResourceRecord[] {
    if (!this.signer) return [...rrset];
    const { entryKey, zoneKey, validity } = this.signer;
    let signature = this.signatures.get(rrset);
    if (!signature) {
      signature = (rrset[0]!.type === Type.DNSKEY ? entryKey : zoneKey).sign(rrset, validity);
      this.signatures.set(rrset, signature);
    }
    return [...rrset, signature];
  }

  get chain(): DenialChain {
    const typesAt = (name: Name): number[] => this.typesAt(name);
    return (this.denials ??= new DenialChain(this.apex, this.chainedNames(), typesAt, this.signer?.nsec3));
  }

  private chainedNames(): Name[] {
    const nsec3 = this.signer?.nsec3;
    const names = this.owners().filter(
      (name) =>
        isAtOrBelow(name, this.apex) &&
        !descent(this.apex, parentOf(name)).some((above) => this.isCut(above)) &&
        !(nsec3?.optOut && this.isUnsignedCut(name)),
    );
    return nsec3 ? [...new Set([this.apex, ...names.flatMap((name) => descent(this.apex, name))])] : names;
  }

  private typesAt(name: Name): number[] {
    const unsigned = this.isUnsignedCut(name);
    const atCut = unsigned ? [Type.NS] : [Type.NS, Type.DS];
    const types = this.isCut(name) ? atCut : [...(this.nodes.get(name)?.keys() ?? [])];
    if (!this.signer?.nsec3) return [...types, Type.RRSIG, Type.NSEC];
    return unsigned || types.length === 0 ? types : [...types, Type.RRSIG];
  }

  private isUnsignedCut(name: Name): boolean {
    return this.isCut(name) && !this.delegations.get(name)?.hasDs && !this.nodes.get(name)?.has(Type.DS);
  }

  private owns(name: Name): boolean {
    return this.nodes.has(name) || this.delegations.has(name);
  }

  private owners(): Name[] {
    return [...new Set([...this.nodes.keys(), ...this.delegations.keys()])];
  }

  private delegatedNodes(cut: Name): Map<Name, Node> | undefined {
    const records = this.delegations.get(cut)?.records();
    if (!records) return undefined;
    const nodes = new Map<Name, Node>();
    for (const record of records) file(nodes, record);
    return nodes;
  }
}

function file(nodes: Map<Name, Node>, record: ResourceRecord): void {
  const node = nodes.get(record.name) ?? new Map<number, ResourceRecord[]>();
  const rrset = node.get(record.type) ?? [];
  rrset.push(record);
  nodes.set(record.name, node.set(record.type, rrset));
}
