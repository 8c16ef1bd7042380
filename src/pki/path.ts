// Path building (RFC 4158) and validation (RFC 5280 section 6.1), without revocation.
// The search goes upward from the leaf, breadth first, and checks each certificate against all below it.
import { type Certificate, isSelfIssued, isSignedBy, withoutDuplicates } from './certificate.js';
import { constrainedNames, satisfiesConstraints } from './name-constraints.js';
import type { GeneralName } from './names.js';
import type { Oid } from './oid.js';
import { policiesHold } from './policy-constraints.js';
import { isSameKey } from './signature.js';

/** A certificate that is yet to be issued, by the holder of `issuer`'s name and key. */
export interface PlannedCertificate {
  issuer: Certificate;
  names: readonly GeneralName[];
  policies: readonly Oid[];
}

export interface PathSearch {
  pool: CertificatePool;
  at: number;
  /** Where a path may start. An anchor certificate's own dates and constraints count, but not its signature. */
  anchors: { certificates: readonly Certificate[]; keys: readonly Buffer[] };
  /** A further condition on each CA certificate below the anchor. */
  admits?: (authority: Certificate) => boolean;
  /** Names that the leaf is relied on for. Constraints apply to them, wherever the leaf has them. */
  names?: readonly GeneralName[];
  /** Counted down. Searches that share one are bounded together, and find nothing once it is spent. */
  budget?: { steps: number };
}

export interface Path {
  anchor: Certificate | Buffer;
  /** The CA certificates from the leaf's issuer upward, with an anchor certificate as the last. */
  authorities: Certificate[];
}

interface Leaf {
  names: readonly GeneralName[];
  policies: Oid[];
  requireExplicitPolicy: number | undefined;
}

export const PATH_LIMITS = {
  length: 32,
  /** Constraints can rule out one way to a certificate and leave another. This bounds how many are tried. */
  waysToEachCertificate: 16,
  /** A step is one certificate tried, one policy or name read, or one name compared with one constraint. */
  steps: 1_000_000,
} as const;

export class CertificatePool {
  readonly certificates: readonly Certificate[];
  private readonly bySubject = new Map<string, Certificate[]>();
  private readonly issuers = new Map<Certificate, Certificate[]>();

  constructor(certificates: readonly Certificate[]) {
    this.certificates = withoutDuplicates(certificates);
    for (const each of this.certificates)
      this.bySubject.set(each.subject.key, [...this.named(each.subject.key), each]);
  }

  /** The certificates for the same name and key: re-issued ones and cross-certificates. */
  equivalentsOf({ subject, spki }: Certificate): Certificate[] {
    return this.named(subject.key).filter((each) => isSameKey(each.spki, spki));
  }

  issuersOf(certificate: Certificate): Certificate[] {
    let issuers = this.issuers.get(certificate);
    if (!issuers) {
      // Key identifiers are only a hint (RFC 4158 section 3.5.12), but one that saves most signature checks.
      const { authorityKeyId } = certificate;
      const hinted = (each: Certificate): number =>
        Number(authorityKeyId && each.subjectKeyId?.equals(authorityKeyId)) || 0;
      const candidates = this.named(certificate.issuer.key).toSorted((a, b) => hinted(b) - hinted(a));
      const signer = candidates.find((each) => isSignedBy(certificate, each.spki));
      issuers = signer ? this.equivalentsOf(signer) : [];
      if (this.named(certificate.subject.key).includes(certificate)) this.issuers.set(certificate, issuers);
    }
    return issuers;
  }

  private named(subject: string): Certificate[] {
    return this.bySubject.get(subject) ?? [];
  }
}

export function findPathTo(certificate: Certificate, search: PathSearch): Path | undefined {
  if (!isCurrent(certificate, search.at) || certificate.hasUnknownCritical) return undefined;
  if (search.budget && (search.budget.steps -= certificate.altNames.length) < 0) return undefined;
  const { policies, requireExplicitPolicy } = certificate;
  const names = [...constrainedNames(certificate), ...(search.names ?? [])];
  const leaf = { names, policies, requireExplicitPolicy };
  const key = search.anchors.keys.find((spki) => isSignedBy(certificate, spki));
  if (key && policiesHold(undefined, [], leaf)) return { anchor: key, authorities: [] };
  return searchUpward(leaf, search.pool.issuersOf(certificate), search);
}

export function findPathToPlanned(
  { issuer, names, policies }: PlannedCertificate,
  search: PathSearch,
): Path | undefined {
  const leaf = { names, policies: [...policies], requireExplicitPolicy: undefined };
  return searchUpward(leaf, withoutDuplicates([issuer, ...search.pool.equivalentsOf(issuer)]), search);
}

export function isCurrent({ notBefore, notAfter }: Certificate, at: number): boolean {
  // Validity is inclusive, to the second (RFC 5280 section 4.1.2.5).
  return notBefore <= at && at < notAfter + 1000;
}

function searchUpward(leaf: Leaf, issuers: readonly Certificate[], search: PathSearch): Path | undefined {
  const anchors = new Set(search.anchors.certificates.map((anchor) => anchor.fingerprint));
  const ways = new Map<Certificate, number>();
  const budget = search.budget ?? { steps: PATH_LIMITS.steps };
  const queue: Certificate[][] = [[]];
  for (const below of queue) {
    const top = below.at(-1);
    for (const authority of top ? search.pool.issuersOf(top) : issuers) {
      const tried = ways.get(authority) ?? 0;
      const isAnchor = anchors.has(authority.fingerprint);
      if (tried >= PATH_LIMITS.waysToEachCertificate && !isAnchor) continue;
      budget.steps -= costOf(authority, below, leaf);
      if (budget.steps < 0) return undefined;
      if (!mayCertify(authority, below, leaf, search.at)) continue;
      const authorities = [...below, authority];
      if (isAnchor && policiesHold(authority, below.toReversed(), leaf))
        return { anchor: authority, authorities };
      if (search.admits?.(authority) === false) continue;
      const key = anchorKeyOf(authorities, leaf, search.anchors.keys);
      if (key) return { anchor: key, authorities };
      ways.set(authority, tried + 1);
      if (tried < PATH_LIMITS.waysToEachCertificate && authorities.length < PATH_LIMITS.length)
        queue.push(authorities);
    }
  }
  return undefined;
}

/** A stranger's chain can hold thousands of names and constraints, and each pair is a comparison. */
function costOf(authority: Certificate, below: readonly Certificate[], leaf: Leaf): number {
  let [names, policies] = [leaf.names.length, leaf.policies.length + authority.policies.length];
  for (const each of below) {
    names += each.altNames.length + each.subject.attributes.length;
    policies += each.policies.length + each.policyMappings.length;
  }
  const { permitted = [], excluded = [] } = authority.nameConstraints ?? {};
  return 1 + policies + names * (1 + permitted.length + excluded.length);
}

/** A named key starts the path if it signed the top certificate, or is that certificate's own key. */
function anchorKeyOf(
  authorities: readonly Certificate[],
  leaf: Leaf,
  keys: readonly Buffer[],
): Buffer | undefined {
  const top = authorities.at(-1)!;
  return keys.find((spki) =>
    top.spki.equals(spki)
      ? policiesHold(top, authorities.slice(0, -1).reverse(), leaf)
      : isSignedBy(top, spki) && policiesHold(undefined, authorities.toReversed(), leaf),
  );
}

/** RFC 5280 sections 6.1.3 (a) to (c) and 6.1.4 (k) to (o). Self-issued certificates count for neither length nor names. */
function mayCertify(authority: Certificate, below: readonly Certificate[], leaf: Leaf, at: number): boolean {
  if (!authority.isCa || !authority.maySignCertificates || authority.hasUnknownCritical) return false;
  if (!isCurrent(authority, at) || below.includes(authority)) return false;
  const counted = below.filter((each) => !isSelfIssued(each));
  if (counted.length > (authority.pathLength ?? Infinity)) return false;
  const constraints = authority.nameConstraints;
  if (!constraints) return true;
  return [...leaf.names, ...counted.flatMap(constrainedNames)].every((name) =>
    satisfiesConstraints(name, constraints),
  );
}
