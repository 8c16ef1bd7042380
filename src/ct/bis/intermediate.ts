// A name-constrained intermediate, logged in place of its leaves (draft-ietf-trans-rfc6962-bis-07 section 3.2.3).
import { findExtension, type TbsCertificate } from '../../pki/certificate.js';
import { encodeDer, Tag } from '../../pki/der.js';
import type { Extension } from '../../pki/extensions.js';
import { constrainedNames, satisfiesConstraints } from '../../pki/name-constraints.js';

export const LEAVES_NOT_LOGGED: Omit<Extension, 'bytes'> = {
  id: '1.3.6.1.4.1.11129.2.4.7',
  critical: false,
  value: encodeDer(Tag.NULL),
};

/** An address and a mask, for IPv4 and for IPv6. */
const RANGE_BYTES = [8, 32];

/** Why the CA certificate may not be logged in place of its leaves, or undefined if it may. */
export function objectionToStandingIn(intermediate: TbsCertificate): string | undefined {
  const { isCa, nameConstraints } = intermediate;
  const mark = findExtension(intermediate, LEAVES_NOT_LOGGED.id);
  if (!isCa) return 'it is not a CA certificate';
  if (!mark || mark.critical || !mark.value.equals(LEAVES_NOT_LOGGED.value))
    return `it lacks the non-critical extension ${LEAVES_NOT_LOGGED.id} that holds NULL`;
  const domains = nameConstraints?.permitted.flatMap((base) => (base.form === 'dns' ? base.text : [])) ?? [];
  // An empty name permits every domain, and so constrains nothing.
  if (domains.length === 0 || domains.some((domain) => /^\.?$/.test(domain)))
    return 'its permitted subtrees do not confine it to some DNS names';
  const excludesAll = (length: number): boolean =>
    nameConstraints!.excluded.some((base) => base.form === 'ip' && base.bytes.equals(Buffer.alloc(length)));
  return RANGE_BYTES.every(excludesAll) ? undefined : 'it does not exclude all IPv4 and all IPv6 addresses';
}

/** Whether the intermediate's SCTs count for a certificate below it. */
export function standsFor(intermediate: TbsCertificate, leaf: TbsCertificate): boolean {
  return (
    objectionToStandingIn(intermediate) === undefined &&
    constrainedNames(leaf).every((name) => satisfiesConstraints(name, intermediate.nameConstraints!))
  );
}
