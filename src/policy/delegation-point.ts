import { getPublicSuffix } from 'tldts';
import { descent, isAtOrBelow, type Name } from '../dns/name.js';

export interface SuffixRules {
  /** Whether the Public Suffix List's private section counts, besides its ICANN section. */
  private: boolean;
  extra: readonly Name[];
}

/** The draft's Public Delegation Point: the registrable domain. A public suffix has none. */
export function delegationPointOf(domain: Name, rules: SuffixRules): Name | null {
  const options = {
    allowPrivateDomains: rules.private,
    extractHostname: false,
    validateHostname: false,
    detectIp: false,
  };
  let suffix = getPublicSuffix(domain, options) ?? domain;
  for (const extra of rules.extra)
    if (extra.length > suffix.length && isAtOrBelow(domain, extra)) suffix = extra;
  return descent(suffix, domain)[0] ?? null;
}
