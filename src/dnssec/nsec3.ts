// Denial of existence with NSEC3 (RFC 5155 section 8).
//
//   match             a record whose owner is the hash of a name: the name exists
//   cover             a record between whose owner and next hash a name's hash falls: the name does not exist
//   closest encloser  the longest ancestor of a name that has a match
//   next closer       the name one label longer than the closest encloser, on the way to the name
//   opt-out           a flag on a cover: unsigned delegations may exist in its span all the same

import { toBase32 } from '../base/base32.js';
import { digest, Reader } from '../base/bytes.js';
import { child, descent, type Name, nameToWire, parentOf } from '../dns/name.js';
import { BASE32_HEX } from '../dns/rdata-text.js';
import { TypeBitmap } from '../dns/type-bitmap.js';
import { hidesDescendants, type Proof, type Prover, proveTypeAbsent } from './prover.js';

export interface Nsec3 {
  /** The name that the hashed label stands under, which must be the apex. */
  zone: Name;
  /** Both hashes are in base32hex, which sorts as the bytes do. */
  hash: string;
  next: string;
  optOut: boolean;
  iterations: number;
  salt: Buffer;
  types: TypeBitmap;
}

/** Hashes a name with a record's salt and iterations. */
export type NameHasher = (name: Name, parameters: Pick<Nsec3, 'salt' | 'iterations'>) => string;

const SHA1 = 1;
const SHA1_BYTES = 20;
const OPT_OUT = 1;

/** Undefined for a record that must be ignored (RFC 5155 sections 8.1 and 8.2). */
export function parseNsec3(owner: Name, rdata: Buffer): Nsec3 | undefined {
  const reader = new Reader(rdata, 'the NSEC3 record');
  const algorithm = reader.uint(1);
  const flags = reader.uint(1);
  const iterations = reader.uint(2);
  const salt = reader.vector(1);
  const next = reader.vector(1);
  const types = new TypeBitmap(reader.rest());
  const hash = owner.slice(0, 32);
  const usable = algorithm === SHA1 && flags <= OPT_OUT && next.length === SHA1_BYTES;
  if (!usable || !/^[0-9a-v]{32}(?:\.|$)/.test(owner)) return undefined;
  return {
    zone: owner.slice(33),
    hash,
    next: toBase32(next, BASE32_HEX),
    optOut: flags === OPT_OUT,
    iterations,
    salt,
    types,
  };
}

/** RFC 5155 section 5. */
export const hashName: NameHasher = (name, { salt, iterations }) => {
  let hash = nameToWire(name);
  for (let round = 0; round <= iterations; round++)
    hash = digest('sha1', salt.length === 0 ? hash : Buffer.concat([hash, salt]));
  return toBase32(hash, BASE32_HEX);
};

export class Nsec3Prover implements Prover {
  constructor(
    private readonly apex: Name,
    private readonly records: readonly Nsec3[],
    private readonly hashOf: NameHasher,
  ) {}

  /** Section 8.4. */
  noName(name: Name): Proof | undefined {
    const closest = this.matching(name) ? undefined : this.closestEncloser(name);
    if (!closest) return undefined;
    const wildcard = child('*', closest.encloser);
    return this.covering(wildcard) && !this.matching(wildcard) ? strengthOf(closest.cover) : undefined;
  }

  noData(name: Name, type: number): Proof | undefined {
    // Sections 8.5, 8.6 and 8.9. An empty non-terminal has a match with an empty bitmap.
    const match = this.matching(name);
    if (match) return proveTypeAbsent(match.types, name, type);
    const closest = this.closestEncloser(name);
    if (!closest) return undefined;
    // Sections 8.6 and 8.9. Erratum 3441 adds an empty non-terminal that leads only to unsigned delegations.
    if (closest.cover.optOut) return 'opt-out';
    // Section 8.7.
    const wildcard = child('*', closest.encloser);
    const source = this.matching(wildcard);
    return source && proveTypeAbsent(source.types, wildcard, type) === 'proven' ? 'proven' : undefined;
  }

  /** Section 8.8. */
  noCloserMatch(name: Name, parent: Name): Proof | undefined {
    const [nextCloser = name] = descent(parent, name);
    const cover = this.matching(nextCloser) ? undefined : this.covering(nextCloser);
    return cover && strengthOf(cover);
  }

  /** Section 8.3, for a name that has no match. Returns the cover of the next closer name too. */
  private closestEncloser(name: Name): { encloser: Name; cover: Nsec3 } | undefined {
    for (let nextCloser = name; nextCloser.length > this.apex.length; nextCloser = parentOf(nextCloser)) {
      const encloser = parentOf(nextCloser);
      const match = this.matching(encloser);
      if (!match) continue;
      const cover = hidesDescendants(match.types) ? undefined : this.covering(nextCloser);
      return cover && { encloser, cover };
    }
    return undefined;
  }

  private matching(name: Name): Nsec3 | undefined {
    for (const record of this.records) if (record.hash === this.hashOf(name, record)) return record;
    return undefined;
  }

  private covering(name: Name): Nsec3 | undefined {
    return this.records.find((record) => {
      const hash = this.hashOf(name, record);
      const after = hash > record.hash;
      const before = hash < record.next;
      // The last record wraps around to the first.
      return record.hash < record.next ? after && before : after || before;
    });
  }
}

function strengthOf(cover: Nsec3): Proof {
  return cover.optOut ? 'opt-out' : 'proven';
}
