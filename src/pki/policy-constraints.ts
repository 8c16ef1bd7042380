// The policy steps of RFC 5280 section 6.1, for a verifier that accepts any policy. Only the bottom row of the
// policy tree is kept, which decides validity just as well and cannot grow exponentially (RFC 9618).
import { type Certificate, isSelfIssued } from './certificate.js';
import type { Constraints } from './extensions.js';
import type { Oid } from './oid.js';

export const ANY_POLICY = '2.5.29.32.0';

/** `authorities` runs from the top down. An anchor's own constraints count, but not the policies that it lists. */
export function policiesHold(
  anchor: Certificate | undefined,
  authorities: readonly Certificate[],
  leaf: Pick<Constraints, 'policies' | 'requireExplicitPolicy'>,
): boolean {
  let expected = new Set<Oid>([ANY_POLICY]);
  let explicit = anchor?.requireExplicitPolicy ?? Infinity;
  let mapping = anchor?.inhibitPolicyMapping ?? Infinity;
  let anyPolicy = anchor?.inhibitAnyPolicy ?? Infinity;
  for (const authority of authorities) {
    const selfIssued = isSelfIssued(authority);
    const valid = narrow(expected, authority.policies, anyPolicy > 0 || selfIssued);
    const { policyMappings } = authority;
    if (explicit <= 0 && valid.size === 0) return false;
    if (policyMappings.some(({ from, to }) => from === ANY_POLICY || to === ANY_POLICY)) return false;
    // Section 6.1.4 (b).
    const mapped =
      mapping > 0 ? policyMappings.filter(({ from }) => valid.has(from) || valid.has(ANY_POLICY)) : [];
    for (const { from } of policyMappings) valid.delete(from);
    expected = new Set([...valid, ...mapped.map(({ to }) => to)]);
    // Section 6.1.4 (h) to (j).
    const step = selfIssued ? 0 : 1;
    explicit = Math.min(explicit - step, authority.requireExplicitPolicy ?? Infinity);
    mapping = Math.min(mapping - step, authority.inhibitPolicyMapping ?? Infinity);
    anyPolicy = Math.min(anyPolicy - step, authority.inhibitAnyPolicy ?? Infinity);
  }
  // Section 6.1.5.
  const required = explicit <= 1 || leaf.requireExplicitPolicy === 0;
  return !required || narrow(expected, leaf.policies, anyPolicy > 0).size > 0;
}

/** Section 6.1.3 (d) and (e). */
function narrow(expected: ReadonlySet<Oid>, asserted: readonly Oid[], anyPolicyCounts: boolean): Set<Oid> {
  const named = asserted.filter(
    (policy) => policy !== ANY_POLICY && (expected.has(policy) || expected.has(ANY_POLICY)),
  );
  return new Set(anyPolicyCounts && asserted.includes(ANY_POLICY) ? [...named, ...expected] : named);
}
