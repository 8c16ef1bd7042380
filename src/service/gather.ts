import { Type } from '../dns/codes.js';
import type { Evidence } from '../dns/evidence.js';
import type { Name } from '../dns/name.js';
import type { Lookup } from '../dnssec/lookup.js';
import type { Search } from '../policy/search.js';
import type { Resolver } from '../resolver/resolver.js';

export interface Errand {
  search: Search<unknown>;
  /** The names that the search may come to. All are asked for at once, but only those it reaches are waited for. */
  candidates: readonly Name[];
}

/** Runs searches against the network, and returns only the evidence: what it means is derived afresh from that. */
export async function gather(resolver: Resolver, at: number, errands: readonly Errand[]): Promise<Evidence> {
  const resolution = resolver.begin(at, errands.length);
  const lookups = new Map<Name, Promise<Lookup>>();
  const lookUp = (name: Name): Promise<Lookup> => {
    let lookup = lookups.get(name);
    if (!lookup) lookups.set(name, (lookup = resolution.lookup(name, Type.CAA)));
    return lookup;
  };
  try {
    // A fault in a lookup surfaces where a search waits for it.
    for (const { candidates } of errands) for (const name of candidates) lookUp(name).catch(ignore);
    for (const { search } of errands) {
      for (let step = search.next(); !step.done;) step = search.next(await lookUp(step.value));
    }
  } catch (error) {
    resolution.close();
    throw error;
  }
  return resolution.close();
}

function ignore(): void {}
