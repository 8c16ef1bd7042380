import { optional } from '../base/errors.js';
import { delegationPointOf, type SuffixRules } from './delegation-point.js';
import { parseSubject } from './subject.js';

/** Names of one registrable domain share their fate when its servers are slow, so queues share them out by this. */
export function domainGroupOf(name: string, rules: SuffixRules): string {
  const domain = optional(() => parseSubject(name))?.domain;
  return domain === undefined ? name : (delegationPointOf(domain, rules) ?? domain);
}
