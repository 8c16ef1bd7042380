import { invalidRequest } from '../base/errors.js';
import {
  type Certificate,
  describeCertificate,
  isIssuedBy,
  isSelfIssued,
  withoutDuplicates,
} from './certificate.js';
import type { CertificatePool } from './path.js';

export const MAX_CHAIN_CERTIFICATES = 32;

/** The certificate that a bundle is about, whatever the bundle's order: the one that issued none of the others. */
export function leafOf(bundle: readonly Certificate[]): Certificate {
  const all = withoutDuplicates(bundle);
  if (all.length > MAX_CHAIN_CERTIFICATES)
    throw invalidRequest(`a chain may hold at most ${MAX_CHAIN_CERTIFICATES} certificates`);
  const endEntities = all.filter((each) => !each.isCa);
  const lowest = (endEntities.length > 0 ? endEntities : all).filter(
    (each) => !all.some((other) => other !== each && isIssuedBy(other, each)),
  );
  // A stray root in the bundle is no rival to a certificate that has an issuer.
  const leaves = lowest.length > 1 ? lowest.filter((each) => !isSelfIssued(each)) : lowest;
  if (leaves.length === 1) return leaves[0]!;
  if (all.length === 0) throw invalidRequest('the chain holds no certificate');
  const names = (leaves.length > 0 ? leaves : all).map(describeCertificate).join('; ');
  throw invalidRequest(`it is not clear which certificate is meant (${names}): give one, with its issuers`);
}

/** The issuers above a certificate, each of which signed the one before, as far as the pool reaches. */
export function issuersAbove(certificate: Certificate, pool: CertificatePool): Certificate[] {
  const chain = [certificate];
  for (let top = certificate; !isIssuedBy(top, top);) {
    const next = pool
      .issuersOf(top)
      .find((each) => !chain.some((seen) => seen.fingerprint === each.fingerprint));
    if (!next) break;
    chain.push((top = next));
  }
  return chain.slice(1);
}
