// Which names each rule set consults. A search yields a name and is handed its lookup, so that a live check can
// wait for the network between steps while a replay does not.
import { descent, type Name, ROOT } from '../dns/name.js';
import type { Lookup, Unresolved } from '../dnssec/lookup.js';
import { CaaFlag } from '../caa/record.js';
import { draftEntries, readRecordSet, type RecordSet } from './record-set.js';
import type { Profile } from './verdict.js';

export type Search<T> = Generator<Name, T, Lookup>;

export interface SearchTerms {
  domain: Name;
  delegationPoint: Name | null;
  profile: Profile;
  /** Whether the lookup-failure exception is on. */
  excuseFailures: boolean;
}

/** What one rule set's search went through. */
export interface Trail {
  lookups: Lookup[];
  /** The sets that are not empty. */
  sets: RecordSet[];
  excused: Unresolved[];
  /** The lookup that ended the search without a result. */
  failed?: Unresolved;
  /** The top-level domain, where it does not exist. */
  missingTld?: Name;
}

export interface Trails {
  rfc8659?: Trail;
  draft04?: Trail;
}

/** Every name that the search may come to, deepest first, so that all can be looked up at once. */
export function candidateNames({ domain, delegationPoint, profile }: SearchTerms): Name[] {
  return profile === 'draft04' ? draftNames(domain, delegationPoint) : descent(ROOT, domain).reverse();
}

export function* searchForIssuer(terms: SearchTerms): Search<Trails> {
  return {
    rfc8659: terms.profile === 'draft04' ? undefined : yield* climb(terms),
    draft04: terms.profile === 'rfc8659' ? undefined : yield* searchDraft(terms, CaaFlag.ISSUER),
  };
}

/** RFC 8659 section 3: from the requested name, never from an alias's target, up to the first set. */
export function* climb(terms: SearchTerms): Search<Trail> {
  const trail: Trail = { lookups: [], sets: [], excused: [] };
  for (const name of descent(ROOT, terms.domain).reverse()) {
    visit(trail, yield name, terms);
    if (trail.failed || trail.sets.length > 0) break;
  }
  return trail;
}

/** The draft's section 2.2: the name's own set, else the Public Delegation Point's, and nothing in between. */
export function* searchDraft(terms: SearchTerms, audience: number): Search<Trail> {
  const trail: Trail = { lookups: [], sets: [], excused: [] };
  for (const name of draftNames(terms.domain, terms.delegationPoint)) {
    visit(trail, yield name, terms);
    if (trail.failed || trail.sets.some((set) => draftEntries(set, audience, terms.profile).length > 0))
      return trail;
  }
  // The draft is silent on a name that the root itself denies. It is treated as RFC 8659's search treats it.
  const [hop] = trail.lookups.at(-1)!.hops;
  if (hop?.result === 'no-name' && hop.zone.apex === ROOT) {
    const tld = descent(ROOT, terms.domain)[0]!;
    if (isMissingTld(yield tld)) trail.missingTld = tld;
  }
  return trail;
}

export function runSearch<T>(search: Search<T>, lookUp: (name: Name) => Lookup): T {
  let step = search.next();
  while (!step.done) step = search.next(lookUp(step.value));
  return step.value;
}

function draftNames(domain: Name, delegationPoint: Name | null): Name[] {
  return delegationPoint === null || delegationPoint === domain ? [domain] : [domain, delegationPoint];
}

function visit(trail: Trail, lookup: Lookup, { excuseFailures }: SearchTerms): void {
  trail.lookups.push(lookup);
  if (lookup.kind === 'unresolved') {
    if (excuseFailures && lookup.excusable) trail.excused.push(lookup);
    else trail.failed = lookup;
  } else if (lookup.records.length > 0) {
    trail.sets.push(readRecordSet(lookup));
  } else if (isMissingTld(lookup)) {
    trail.missingTld = lookup.name;
  }
}

function isMissingTld({ name, hops }: Lookup): boolean {
  return !name.includes('.') && hops[0]?.result === 'no-name';
}
