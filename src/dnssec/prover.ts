// What NSEC and NSEC3 proofs have in common.
import { Type } from '../dns/codes.js';
import { type Name, ROOT } from '../dns/name.js';
import type { TypeBitmap } from '../dns/type-bitmap.js';

/**
 * `delegation` proves that there is no DS record at a name that has NS records. The last two leave room for an
 * unsigned delegation, so what rests on them is insecure (RFC 5155 section 9.2, RFC 9276 section 3.2).
 */
export type Proof = 'proven' | 'delegation' | 'opt-out' | 'costly-nsec3';

/** Holds authenticated records of one zone. Each method returns undefined where they do not prove the claim. */
export interface Prover {
  noName(name: Name): Proof | undefined;
  noData(name: Name, type: number): Proof | undefined;
  /** That nothing closer to the name exists than the wildcard below `parent`. */
  noCloserMatch(name: Name, parent: Name): Proof | undefined;
}

const ANY = 255;

/** Judges the bitmap of the record that stands for the name itself. */
export function proveTypeAbsent(types: TypeBitmap, name: Name, type: number): Proof | undefined {
  // RFC 6840 section 4.2: ANY has no bit of its own, and is answered by every type.
  if (type === ANY && types.list().length > 0) return undefined;
  // RFC 6840 section 4.3: a CNAME would have answered for every type.
  if (types.has(type) || types.has(Type.CNAME)) return undefined;
  // RFC 6840 section 4.1: the parent's side of a cut speaks only of DS.
  if (type !== Type.DS) return isDelegation(types) ? undefined : 'proven';
  // RFC 6840 section 4.4: the child's side does not speak of DS, and only the NS bit shows a delegation.
  if (types.has(Type.SOA)) return name === ROOT ? 'proven' : undefined;
  return types.has(Type.NS) ? 'delegation' : 'proven';
}

/** A zone knows nothing of the names below a delegation or a DNAME (RFC 6840 section 4.1). */
export function hidesDescendants(types: TypeBitmap): boolean {
  return isDelegation(types) || types.has(Type.DNAME);
}

function isDelegation(types: TypeBitmap): boolean {
  return types.has(Type.NS) && !types.has(Type.SOA);
}
