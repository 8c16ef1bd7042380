// What a secure zone's DS records, or its denial of them, say about a name below it (RFC 4035 section 5.2).
import { SECOND } from '../base/clock.js';
import { optional } from '../base/errors.js';
import { Type } from '../dns/codes.js';
import type { Name } from '../dns/name.js';
import { usableDs } from './algorithms.js';
import { bogus, type Failure, type InsecureBasis, type Link, type Zone } from './outcome.js';
import type { Proof } from './prover.js';
import { type Ds, parseDs } from './records.js';
import type { Authoritative, Referral } from './reply.js';
import type { Rrset } from './rrset.js';
import type { Signer } from './signature.js';
import { isDenialRrset, type Verifier } from './verifier.js';

/** The name is no zone cut. If it does not exist at all, no name below it is one either. */
export interface NoCut {
  kind: 'no-cut';
  exists: boolean;
}

export interface Parent {
  zone: Zone;
  signer: Signer;
}

export function judgeCut(
  verifier: Verifier,
  parent: Parent,
  name: Name,
  reply: Authoritative | Referral,
): Zone | NoCut | Failure {
  // Taking an alias at its word is safe here: it keeps the name inside the signed zone.
  if (reply.kind === 'alias') return { kind: 'no-cut', exists: true };
  const rrset = reply.kind === 'records' ? reply.rrset : reply.kind === 'referral' ? dsOf(reply) : undefined;
  if (rrset) {
    const verified = verifier.verifyUnexpanded(rrset, parent.signer);
    if (verified.kind === 'failure') return verified;
    const listed = optional(() => rrset.rdatas.map(parseDs));
    if (!listed) return bogus('delegation-unproven', `a DS record of ${name} is malformed`);
    const ds = usableDs(listed);
    if (ds.length === 0) return insecureZone(name, parent.zone, 'unsupported-algorithm');
    const dsLink = { exchange: reply.exchange, expiresAt: reply.exchange.sentAt + verified.ttl * SECOND };
    return newZone(name, parent.zone, 'ds', ds, dsLink);
  }
  let noName: Proof | undefined;
  const denial =
    verifier.prove(reply.authority, parent.signer, (prover) => {
      noName = reply.kind === 'denial' && reply.nameError ? prover.noName(name) : undefined;
      return noName ?? prover.noData(name, Type.DS);
    }) ?? bogus('delegation-unproven', `nothing proves that ${name} has no DS record`);
  if (denial.kind === 'failure') return denial;
  if (denial.proof === 'proven') return { kind: 'no-cut', exists: noName === undefined };
  return insecureZone(name, parent.zone, denial.proof === 'delegation' ? 'no-ds' : denial.proof);
}

/** The signed sets with which a referral vouches for the security of its cut. */
export function cutEvidenceOf(referral: Referral): Rrset[] {
  const ds = dsOf(referral);
  return (ds ? [ds] : referral.authority.filter(isDenialRrset)).filter((set) => set.signatures.length > 0);
}

export function anchoredZone(apex: Name, parent: Zone | undefined, ds: readonly Ds[]): Zone {
  return newZone(apex, parent, 'anchor', ds);
}

export function insecureZone(apex: Name, parent: Zone | undefined, basis: InsecureBasis): Zone {
  return newZone(apex, parent, basis, []);
}

/** The zone as it was reached: through a referral, or at the servers of a zone above it. */
export function reachedBy(way: Referral | Zone, { apex, parent, basis, ds, dsLink }: Zone): Zone {
  const zone = newZone(apex, parent, basis, ds, dsLink);
  if (way.kind === 'referral') zone.referral = way;
  else zone.host = way;
  return zone;
}

/** Every zone is made here, because objects of one shape keep the walk fast. */
function newZone(
  apex: Name,
  parent: Zone | undefined,
  basis: Zone['basis'],
  ds: readonly Ds[],
  dsLink?: Link,
): Zone {
  const secure = basis === 'anchor' || basis === 'ds';
  return { kind: 'zone', apex, parent, secure, basis, ds, dsLink, referral: undefined, host: undefined };
}

function dsOf({ authority, ns }: Referral): Rrset | undefined {
  return authority.find((set) => set.type === Type.DS && set.name === ns.name);
}
