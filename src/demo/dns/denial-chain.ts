// A zone's NSEC or NSEC3 chain (RFC 4035 section 2.3, RFC 5155 section 7.1).
import { fromBase32 } from '../../base/base32.js';
import { fromHex, uint, vector } from '../../base/bytes.js';
import { Type } from '../../dns/codes.js';
import type { ResourceRecord } from '../../dns/message.js';
import { child, type Name, nameToWire, unescapeText } from '../../dns/name.js';
import { BASE32_HEX } from '../../dns/rdata-text.js';
import { encodeTypeBitmap } from '../../dns/type-bitmap.js';
import { hashName } from '../../dnssec/nsec3.js';
import { makeRecord } from './records.js';
import type { Signing } from './spec.js';

export class DenialChain {
  private readonly links: { key: string; name: Name; record?: ResourceRecord[] }[];

  constructor(
    private readonly apex: Name,
    names: readonly Name[],
    private readonly typesAt: (name: Name) => number[],
    private readonly nsec3: Signing['nsec3'],
  ) {
    this.links = names.map((name) => ({ key: this.keyOf(name), name }));
    this.links.sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  has(name: Name): boolean {
    return this.links[this.positionOf(name)]!.name === name;
  }

  /** The RRset that matches the name, or else covers it. */
  rrsetFor(name: Name): ResourceRecord[] {
    const position = this.positionOf(name);
    const link = this.links[position]!;
    return (link.record ??= [this.recordAt(position)]);
  }

  private recordAt(position: number): ResourceRecord {
    const { key, name } = this.links[position]!;
    const next = this.links[(position + 1) % this.links.length]!;
    const bitmap = encodeTypeBitmap(this.typesAt(name));
    if (!this.nsec3) return makeRecord(name, Type.NSEC, Buffer.concat([nameToWire(next.name), bitmap]));
    const { iterations, salt = '', optOut } = this.nsec3;
    const rdata = Buffer.concat([
      Buffer.from([1, optOut ? 1 : 0]),
      uint(2, iterations),
      vector(1, fromHex(salt, 'the salt')),
      vector(1, fromBase32(next.key, BASE32_HEX)),
      bitmap,
    ]);
    return makeRecord(child(key, this.apex), Type.NSEC3, rdata);
  }

  /** The last link at or before the name. Hashes before the first wrap around. */
  private positionOf(name: Name): number {
    const key = this.keyOf(name);
    let [low, high] = [0, this.links.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.links[middle]!.key <= key) low = middle + 1;
      else high = middle;
    }
    return (low === 0 ? this.links.length : low) - 1;
  }

  /** A string that sorts in the chain's order. */
  private keyOf(name: Name): string {
    if (this.nsec3) {
      const { iterations, salt = '' } = this.nsec3;
      return hashName(name, { iterations, salt: fromHex(salt, 'the salt') });
    }
    const labels = name.split('.').reverse();
    return labels.map((label) => unescapeText(label).toString('hex')).join(' ');
  }
}
